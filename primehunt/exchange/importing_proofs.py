"""Checking the proofs of work that come with a file of results, which spare those a double-check."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from primehunt.db.objects import NEWCOMER, WORK_PROOF, Region
from primehunt.db.packing import RESULT, Kind
from primehunt.errors import InputError
from primehunt.formats.text import StrPath
from primehunt.primality.screen import residues_of
from primehunt.primality.work_proofs import (
    WorkProofError,
    can_have_work_proof,
    check_work_proof,
    read_work_proof,
    work_proof_name,
)
from primehunt.search.intake import Delivery


def add_work_proofs(delivery: Delivery, regions: Sequence[Region], folder: StrPath) -> None:
    """Replaces each result that has a proof by what that shows. Raises InputError for a bad proof."""
    if not Path(folder).is_dir():
        raise InputError(f"--work-proofs: there is no folder {folder}")
    grids, proved = {region.number: region.candidates for region in regions}, 0
    for part in delivery.parts:
        rows = np.frombuffer(part.results, RESULT)
        for place in np.flatnonzero(~rows["passed"] & (rows["member"] == 0)).tolist():
            number = grids[part.region].first_member(int(rows["index"][place]))
            if not (can_have_work_proof(number) and (path := Path(folder, work_proof_name(number))).exists()):
                continue
            try:
                checked = check_work_proof(number, read_work_proof(Path(folder), number))
            except (WorkProofError, OSError) as error:
                raise InputError(f"{path}, for {number}: {error}; nothing was imported") from None
            # Every result of a newcomer is tested again, which is what a root of unity calls for.
            if (program := NEWCOMER if checked.needs_retest else WORK_PROOF) not in delivery.programs:
                delivery.programs.append(program)
            shown = checked.result.passed, Kind.FERMAT, 3, residues_of([checked.result])[0]
            rows[place] = (
                rows["index"][place],
                0,
                *shown,
                delivery.programs.index(program),
                rows["time"][place],
            )
            proved += not checked.needs_retest
    delivery.counts["proved"] = proved
