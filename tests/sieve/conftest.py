import numpy as np
import pytest
from support.plain_sieve import least_factors, members_of, plain_survivors

from primehunt.arith.cpu import available_isas
from primehunt.sieve import cullen, formulas, kernel, polynomials, products, roots, sieve_for
from primehunt.sieve import generalized_fermat as fermat


@pytest.fixture
def on_every_isa(monkeypatch):
    """Gives the result of a job, once all instruction sets and the emulated AVX-512 agree on it."""

    def run(job):
        results = []
        for isa in (*available_isas(), "emulated"):
            for module in (kernel, roots, cullen, fermat, products, formulas, polynomials):
                monkeypatch.setattr(module, "current_isa", lambda isa=isa: isa)
            results.append(job())
            assert results[-1] == results[0], isa
        return results[0]

    return run


@pytest.fixture
def check_range(on_every_isa):
    def check(candidates, depth):
        survivors = on_every_isa(lambda: sieve_for(candidates).survivors(depth).tolist())
        assert survivors == plain_survivors(candidates, depth), (candidates, depth)

    return check


@pytest.fixture
def check_factors(on_every_isa):
    def check(candidates, indices, low, high):
        def search():
            hits = sieve_for(candidates).factors(np.array(indices, np.uint64), low, high)
            sieve_for(candidates).check(hits)
            return list(
                zip(hits.index.tolist(), zip(hits.p.tolist(), hits.member.tolist(), strict=True), strict=True)
            )

        expected = least_factors(members_of(candidates, indices), low, high)
        assert on_every_isa(search) == list(expected.items()), (candidates, low, high)
        return expected

    return check
