from collections import Counter

import numpy as np
import pytest

from primehunt.db.objects import Node
from primehunt.db.packing import RESULT, merge
from primehunt.formats.finding_lines import OWN_PROGRAM
from primehunt.search.intake import Merger

NODES = [Node(0, number, name, "", number > 0) for number, name in enumerate(["host", "LLR", OWN_PROGRAM])]


def random_results(generator, indices, first_node):
    """Each field has so few values that every kind of agreement and dissent occurs."""
    rows = np.zeros(len(indices), RESULT)
    rows["index"] = np.sort(indices)
    choices = {
        "member": [0, 0, 1],
        "passed": [0, 0, 0, 1],
        "kind": [0, 1, 1, 2],
        "base": [0, 3],
        "res64": [7, 8],
    }
    for field, values in (choices | {"node": range(first_node, len(NODES))}).items():
        rows[field] = generator.choice(values, len(rows))
    return rows


@pytest.mark.parametrize("seed", range(3))
def test_results_weighed_together_fare_as_they_would_alone(seed):
    generator = np.random.default_rng(seed)
    stored = random_results(generator, generator.integers(0, 1500, 1500), first_node=0)
    results = random_results(generator, generator.integers(0, 1500, 1500), first_node=1)
    together, alone = Merger(NODES, Counter()), Merger(NODES, Counter())
    news = together.news(results, stored)
    each = [alone.news(results[results["index"] == index], stored) for index in np.unique(results["index"])]
    assert news.tolist() == merge(each, RESULT).tolist()
    assert together.counts == alone.counts
    assert len(news) < len(results) and together.counts["confirmed"] and together.counts["disputed"]
