"""Primes that an imported file claims. None is a find until it has been tested and proved here."""

from collections.abc import Sequence

import numpy as np

from primehunt.db.packing import Rows, within
from primehunt.db.reading import Reader
from primehunt.db.records import Node, Region


def count_claimed(reader: Reader, regions: Sequence[Region], nodes: Sequence[Node]) -> int:
    imported, count = [node.number for node in nodes if node.imported], 0
    for region in regions:
        claims = [rows for results in reader.open_results(region) if len(rows := _claims(results, imported))]
        if claims:
            indices = np.concatenate(claims)["index"]
            count += int(np.count_nonzero(~within(indices, reader.factored(region))))
    return count


def _claims(results: Rows, imported: list[int]) -> Rows:
    """A row for each member that a program calls prime, unless its candidate has a test of ours."""
    theirs = np.isin(results["node"], imported)
    claims = results[theirs & (results["passed"] != 0)]
    claims = claims[~within(claims["index"], results["index"][~theirs])]
    once: Rows = np.unique(claims[["index", "member"]])
    return once
