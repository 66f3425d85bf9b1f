"""The survivors of a stored campaign that have yet to be tested."""

from collections import defaultdict

import numpy as np

from primehunt.db.packing import Indices, within
from primehunt.db.reading import Reader
from primehunt.db.records import Block, Campaign, Region


class Untested:
    """Leaves out what we have tested, what another program found composite, and each k that is done."""

    def __init__(self, reader: Reader, campaign: Campaign) -> None:
        self._own_nodes = [node.number for node in reader.nodes(campaign) if not node.imported]
        limit, found_at = campaign.finds_per_k, defaultdict(list)
        for find in reader.finds(campaign) if limit else ():
            found_at[find.k].append(find.n)
        self._last_n = {k: max(ns) for k, ns in found_at.items() if len(ns) == limit}

    def __call__(self, region: Region, block: Block) -> Indices:
        grid, results = region.candidates, block.results
        ours = results["index"][np.isin(results["node"], self._own_nodes)]
        composite = results["index"][results["member"] < len(grid.form.required)]
        settled = np.union1d(ours, np.setdiff1d(composite, results["index"][results["passed"]]))
        left = block.survivors[~within(block.survivors, settled)]
        if self._last_n:
            left = left[np.array([n < self._last_n.get(k, n + 1) for k, n in map(grid.at, left)], np.bool_)]
        return left
