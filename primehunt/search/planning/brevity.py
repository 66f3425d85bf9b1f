"""Whether what is left of a campaign would be over before Ray had started."""

from primehunt.db.records import Campaign, Region
from primehunt.search.planning.screen_costs import mean_test_seconds, unpaused_proof_seconds
from primehunt.sieve import measure_cost
from primehunt.sieve.estimates import estimate

_BRIEF_SECONDS = 1.5
_TESTS_FOR_PROOFS = 20
_USUAL_DEPTH = 10**6  # the automatic one costs no more in all


def is_brief(campaign: Campaign, regions: list[Region], for_testing: bool) -> bool:
    """The sieve is timed only if the tests leave room for it."""
    unfinished = [region for region in regions if not region.finished]
    seconds = sum(_test_seconds(campaign, region) for region in unfinished) if for_testing else 0
    for region in (region for region in unfinished if not campaign.has_sieved(region)):
        if seconds < _BRIEF_SECONDS:
            seconds += measure_cost(region.candidates).seconds(_depth(campaign, region), 1)
    return seconds < _BRIEF_SECONDS


def _depth(campaign: Campaign, region: Region) -> int:
    return campaign.depth or region.auto_depth or _USUAL_DEPTH


def _test_seconds(campaign: Campaign, region: Region) -> float:
    """Those that are done count too, as they may have to be done again."""
    candidates, depth = region.candidates, _depth(campaign, region)
    model = estimate(candidates)
    survivors = region.survivors if region.sieved == candidates.size else model.survivors(depth)
    finds = 1 + model.finds_among(round(survivors), round(survivors), depth)
    tests = (1 + campaign.double_check) * survivors + _TESTS_FOR_PROOFS * finds
    return tests * mean_test_seconds(candidates) + finds * unpaused_proof_seconds(
        candidates, candidates.size - 1
    )
