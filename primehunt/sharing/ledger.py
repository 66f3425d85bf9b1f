"""A campaign's reservations, as its writer keeps them.

A reservation that has expired holds nothing. A volunteer's is remembered for a while longer, because it says
which candidates a late result is about.
"""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from primehunt.arrays import Indices
from primehunt.db.objects import Region, Reservation
from primehunt.db.writing import Writer

_REMEMBERED_SECONDS = 30 * 86_400


class Ledger:
    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._in_force: dict[int, dict[int, Reservation]] = defaultdict(dict)  # by region, then by number
        self._lapsed: dict[int, Reservation] = {}
        self._counts: Counter[str] = Counter()
        self._next_expiry = math.inf
        for reservation in writer.read(lambda db: db.reservations(writer.campaign)):
            self._enter(reservation)
        self.take_expired()

    def __len__(self) -> int:
        return sum(map(len, self._in_force.values()))

    def count_of(self, person: str) -> int:
        return self._counts[person]

    def in_region(self, region: Region) -> list[Reservation]:
        return list(self._in_force[region.number].values())

    def where(self, is_meant: Callable[[Reservation], bool]) -> list[Reservation]:
        return [each for own in self._in_force.values() for each in own.values() if is_meant(each)]

    def of_a_volunteer(self, number: int) -> Reservation | None:
        """The reservation with this number, though it may have expired."""
        found = next(
            (own[number] for own in self._in_force.values() if number in own), self._lapsed.get(number)
        )
        return found if found and found.by_volunteer else None

    def is_in_force(self, reservation: Reservation) -> bool:
        return reservation.number in self._in_force[reservation.region]

    def reserved(self, region: Region, start: int, stop: int) -> Indices:
        """The reserved candidates of a stored campaign with start <= index < stop, ascending."""
        own = (each.indices for each in self._in_force[region.number].values())
        near = [indices for indices in own if indices[0] < stop and indices[-1] >= start]
        parts = [
            indices[slice(*indices.searchsorted(np.array([start, stop], np.uint64)))] for indices in near
        ]
        return np.sort(np.concatenate([np.empty(0, np.uint64), *parts]))

    def add(self, reservation: Reservation) -> None:
        self._enter(reservation)
        self._writer.save_reservation(reservation)

    def renew(self, reservation: Reservation, expires: float) -> None:
        reservation.expires = max(reservation.expires, expires)
        self._writer.save_reservation(reservation)

    def keep_only(self, reservation: Reservation, indices: Indices) -> None:
        """Counts the reservation's other candidates as returned."""
        if not len(indices):
            self.remove(reservation)
        elif len(indices) < len(reservation.indices):
            reservation.indices = indices
            self._writer.save_reservation(reservation)

    def remove(self, reservation: Reservation) -> None:
        self._leave(reservation)
        self._lapsed.pop(reservation.number, None)
        self._writer.drop_reservation(reservation)

    def close(self, region: Region) -> None:
        """Forgets the reservations of a region that needs no more work."""
        for each in [
            *self.in_region(region),
            *(r for r in self._lapsed.values() if r.region == region.number),
        ]:
            self.remove(each)

    def take_expired(self) -> list[Reservation]:
        """Ends the reservations that have expired since the last call, and returns them."""
        if (now := time.time()) < self._next_expiry:
            return []
        expired = self.where(lambda each: each.expires <= now)
        for each in expired:
            self._leave(each)
            self._lapsed[each.number] = each
            if not each.by_volunteer or each.expires < now - _REMEMBERED_SECONDS:
                self.remove(each)
        self._next_expiry = min((each.expires for each in self.where(bool)), default=math.inf)
        return expired

    def _enter(self, reservation: Reservation) -> None:
        self._in_force[reservation.region][reservation.number] = reservation
        self._counts[reservation.person] += 1
        self._next_expiry = min(self._next_expiry, reservation.expires)

    def _leave(self, reservation: Reservation) -> None:
        if self._in_force[reservation.region].pop(reservation.number, None):
            self._counts[reservation.person] -= 1
