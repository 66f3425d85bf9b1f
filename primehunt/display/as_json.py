"""The JSON of `status` and `show`, which docs/commands.md explains."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from primehunt.display.describe import estimated_survivors, lengths, merits
from primehunt.forms.numbers import decimal
from primehunt.search.status import shortfall_warnings

if TYPE_CHECKING:
    from primehunt.results.lookup import Knowledge
    from primehunt.search.status import CampaignStatus

Json = dict[str, object]

_STATUS_FIELDS = (
    *("state", "phase", "survivors", "tested", "finds", "sieve_depth", "target_depth", "sieved_share"),
    *("expected_finds", "expected_so_far", "stop_finds"),
    *("tests_per_second", "run_seconds", "core_seconds", "seconds_left"),
    *("claimed", "keep", "finds_per_k", "remaining_count"),
)
_NODE_FIELDS = (
    "name",
    "version",
    "tests",
    "tests_per_second",
    "repaired",
    "failed",
    "wrong",
    "imported",
    "person",
)
_PERSON_FIELDS = ("name", "tests", "finds", "wrong", "reserved")


def status_json(status: "CampaignStatus") -> Json:
    return {
        "name": status.name,
        "form": status.candidates.form.name,
        "members": list(map(str, status.candidates.form.members)),
        **{field: getattr(status, field) for field in _STATUS_FIELDS},
        "expected_survivors": estimated_survivors(status),
        "lengths": [row._asdict() for row in lengths(status)],
        "remaining": [asdict(each) | {"k": decimal(each.k)} for each in status.remaining],
        "excluded_counts": dict(status.excluded_counts),
        "excluded": [{"k": decimal(each.k), "reason": each.reason} for each in status.excluded],
        "people": [{field: getattr(each, field) for field in _PERSON_FIELDS} for each in status.people],
        "reservations": [each.as_json() for each in status.reservations],
        "nodes": [{field: getattr(node, field) for field in _NODE_FIELDS} for node in status.nodes],
        "set_aside": list(map(asdict, status.set_aside)),
        "warnings": shortfall_warnings(status),
    } | (_gaps_json(status) if status.candidates.form.tallied_merits else {})


def _gaps_json(status: "CampaignStatus") -> Json:
    best = status.best_gap
    return {
        "merits": [row._asdict() for row in merits(status)],
        "best_gap": best and best.as_json() | {"start": str(best.start)},
    }


def knowledge_json(known: "Knowledge") -> Json:
    proof = known.proof
    return {
        "campaign": known.campaign,
        "k": decimal(known.k),
        "n": known.n,
        "member": str(known.number),
        "state": known.state,
        "find": known.is_find,
        "factor": known.factor and {"p": decimal(known.factor), "of": str(known.factor_of)},
        "proof": proof and {"method": proof.result.method, "base": proof.result.base},
        "results": [
            {
                "number": str(result.number),
                "passed": result.passed,
                "method": result.method,
                "base": result.base,
                "res64": None if result.res64 is None else f"{result.res64:016X}",
                "node": result.node,
                "imported": result.imported,
                "time": datetime.fromtimestamp(result.time, UTC).isoformat(),
            }
            for result in known.results
        ],
    }
