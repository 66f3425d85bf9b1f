"""Whether a candidate's results suffice, and which of them are wrong.

One result suffices unless the candidate is drawn for a double-check, the result is from a faulty node, or
another contradicts it. Then two must agree. A node cannot outvote another by agreeing with itself, as long
as the other is there to be asked again and has not contradicted itself.

A volunteer's results are drawn in secret as well. A result with a checked proof of work is never drawn.
"""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from primehunt.arrays import Indices
from primehunt.db.objects import NEWCOMER, VOLUNTEER, WORK_PROOF
from primehunt.db.packing import Kind, Rows
from primehunt.forms.families.space import Space
from primehunt.workers.pools import installed_version

if TYPE_CHECKING:
    from primehunt.db.writing import Writer

MOST_RETESTS = 6
LEAST_SPOT_CHECKS = 0.05
"""The share of a volunteer's results without a proof that is run again, unless `double_check` is greater."""

_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


class Vote(NamedTuple):
    """One stored result for one member. Its fields are those of a RESULT row."""

    candidate: int
    member: int
    passed: bool
    kind: int
    base: int
    res64: int
    node: int
    time: int

    @property
    def claim(self) -> tuple[object, ...]:
        """Two votes with equal claims confirm each other."""
        return (True,) if self.passed else (False, self.kind, self.base, self.res64)

    def contradicts(self, other: "Vote") -> bool:
        comparable = self.kind != Kind.NONE and (self.kind, self.base) == (other.kind, other.base)
        return self.passed != other.passed or (comparable and self.claim != other.claim)


@dataclass
class Ruling:
    """The positions of the primes, the vote that stands on each member, and the nodes outvoted."""

    primes: set[int] = field(default_factory=set)
    winners: list[Vote] = field(default_factory=list)
    outvoted: set[int] = field(default_factory=set)


@dataclass(frozen=True)
class Judge:
    """Rules on candidates. Nodes go by number, and `fresh_node` tells of a trusted one that has none yet.

    The results of the `proved` nodes came with proofs of work. `spot_checks` has the share of each
    volunteer's node that is drawn by the `secret`.
    """

    form: Space
    double_check: float
    imported: Collection[int]
    suspects: Collection[int]
    present: Collection[int]
    fresh_node: bool
    proved: Collection[int] = ()
    spot_checks: Mapping[int, float] = field(default_factory=dict)
    secret: bytes = b""

    def doubtful(self, results: Rows) -> Indices:
        """Picks the candidates that need `rule`. Nearly all have one trusted result of ours, and do not."""
        doubt = self.is_drawn(results["index"])
        if self.imported or self.suspects:
            nodes = np.unique(results["node"]).tolist()
            doubt |= np.isin(results["node"], [n for n in nodes if n in self.imported or n in self.suspects])
        first_members = results["index"][results["member"] == 0]
        repeated = first_members[1:][first_members[1:] == first_members[:-1]]
        return np.union1d(results["index"][doubt], repeated)

    def is_drawn(self, indices: Indices) -> NDArray[np.bool_]:
        """Draws candidates for a double-check, alike in every run. A larger share includes a smaller one."""
        return (indices * _GOLDEN_RATIO >> np.uint64(11)) < self.double_check * 2**53

    def rule(self, votes: Sequence[Vote], drawn: bool) -> Ruling | None:
        """Decides a candidate from its votes, or returns None if it must be tested again."""
        if all(vote.node in self.imported for vote in votes):
            drawn = drawn or any(map(self._is_spot_checked, votes))
            return Ruling() if self._imports_suffice(votes, drawn) else None
        ruling = Ruling()
        for position in range(len(self.form.members)):
            on_member = [vote for vote in votes if vote.member == position]
            winner = self._winner(on_member, drawn)
            if winner is None:
                return None
            ruling.winners.append(winner)
            wrong = (v for v in on_member if v.contradicts(winner) and not self._met_a_pseudoprime(v, winner))
            ruling.outvoted |= {vote.node for vote in wrong}
            if winner.passed:
                ruling.primes.add(position)
            elif position < len(self.form.required):
                break
        return ruling

    def _is_spot_checked(self, vote: Vote) -> bool:
        if not (share := self.spot_checks.get(vote.node)):
            return False
        digest = hashlib.blake2b(vote.candidate.to_bytes(8), digest_size=8, key=self.secret).digest()
        return int.from_bytes(digest) < share * 2**64

    def _imports_suffice(self, votes: Sequence[Vote], drawn: bool) -> bool:
        pairs = [(a, b) for a, b in combinations(votes, 2) if a.member == b.member]
        if any(vote.passed for vote in votes) or any(a.contradicts(b) for a, b in pairs):
            return False
        trusted = [v for v in votes if v.member < len(self.form.required) and v.node not in self.suspects]
        agreeing = (pair for pair in pairs if pair[0].kind != Kind.NONE and pair[0].claim == pair[1].claim)
        confirmed = any(a in trusted or b in trusted for a, b in agreeing)
        return confirmed or any(not drawn or vote.node in self.proved for vote in trusted)

    def _winner(self, votes: Sequence[Vote], drawn: bool) -> Vote | None:
        standing = []
        for vote in votes:
            if vote.node not in self.imported:
                support = [other.node for other in votes if other.claim == vote.claim]
                dissent = [other for other in votes if other.contradicts(vote) and not self._is_void(other)]
                if self._stands(support, dissent, drawn):
                    standing.append((len(set(support)), len(support), vote))
        return max(standing)[-1] if standing else None

    def _met_a_pseudoprime(self, vote: Vote, winner: Vote) -> bool:
        """Whether another's claim was honest. We store a proof's residue only after our own screen passed."""
        has_passed_the_screen = winner.kind != Kind.FERMAT or winner.res64 == 1
        return vote.passed and vote.node in self.imported and has_passed_the_screen

    def _is_void(self, vote: Vote) -> bool:
        """Whether it is from a file or a volunteer that has been caught, and so casts doubt on nothing."""
        return vote.node in self.imported and vote.node in self.suspects

    def _stands(self, support: Sequence[int], dissent: Sequence[Vote], drawn: bool) -> bool:
        if all(node in self.suspects for node in support):
            someone_better = self.fresh_node or any(node not in self.suspects for node in self.present)
            return len(support) > 1 and not someone_better
        if len(support) == 1:
            return not (drawn or dissent)
        rivals = {vote.node for vote in dissent if vote.node in self.present} - {*support, *self.suspects}
        return len(set(support)) > 1 or all(
            len({vote.claim for vote in dissent if vote.node == rival}) > 1 for rival in rivals
        )


def judge_for(writer: "Writer", in_pool: Collection[str], suspects: Collection[int]) -> Judge:
    """Makes the judge for the campaign as it is now, with the nodes of these names at work."""
    campaign, nodes = writer.campaign, writer.nodes
    present = [n for n in nodes if n.name in in_pool and n.version == installed_version()]
    shares = {NEWCOMER: 1, VOLUNTEER: max(LEAST_SPOT_CHECKS, campaign.double_check)}
    imported = [node for node in nodes if node.imported]
    return Judge(
        campaign.candidates.form,
        campaign.double_check,
        {node.number for node in imported},
        frozenset(suspects),
        {node.number for node in present},
        fresh_node=len({node.name for node in present}) < len(in_pool),
        proved={node.number for node in imported if node.name == WORK_PROOF},
        spot_checks={node.number: shares[node.name] for node in imported if node.name in shares},
        secret=bytes.fromhex(campaign.secret or ""),
    )


def nodes_to_avoid(runs: Counter[str], in_pool: Collection[str]) -> frozenset[str]:
    """Names the nodes that have done a piece of work more often than some node in the pool."""
    fewest = min((runs[name] for name in in_pool), default=0)
    return frozenset(name for name, count in runs.items() if count > fewest)


def disagreement(nodes: Iterable[str]) -> str:
    return f"its results on {', '.join(sorted(set(nodes)))} do not agree; another node can settle it"
