"""The particles as a structure of arrays, with reusable slots and a clock for each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from napari_bdm._typing import Floats, Ints
from napari_bdm.model.world import World

NO_MARK = -1


class Population:
    """One array for each property, indexed by slot.

    A dead particle keeps its slot until the step ends, when it is moved to where it died.
    """

    def __init__(self, ndim: int, mark_count: int) -> None:
        self.position = np.zeros((0, ndim))
        self.seen = np.zeros((0, ndim))  # The positions that rates see during a step.
        self.drift = np.zeros((0, ndim))  # The velocity that interactions add.
        self.clock = np.zeros(0)  # The time at which `position` holds.
        self.death_s = np.zeros(0)
        self.birth_s = np.zeros(0)
        self.mark = np.zeros(0, np.int64)  # NO_MARK in free slots.
        self.living_mark = np.zeros(0, np.int64)  # NO_MARK from the moment of death.
        self.track_id = np.zeros(0, np.int64)
        self.leader = np.zeros(0, np.int64)  # The slot that a follower follows.
        self.rank = np.zeros(0, np.int64)  # The slot's index in its list in `members`.
        self.entered_s = np.zeros(0)  # When its present stay in a regime began.
        self.mark_before = np.zeros(0, np.int64)
        self.origin = np.zeros(0, np.int8)  # The kind of event that began its track.
        self.size = np.zeros(0)  # Its relative diameter.
        self.amount = np.zeros(0)  # How many newborns' material it holds.
        self.inherited_age_s = np.zeros(0)  # The mean age of that material when its track began.
        self.mobility = np.zeros((0, 3))  # The values of a `Mobility`.
        self.drift_at_origin = np.zeros((0, ndim))  # Set for motions with a linear drift.
        self.is_unmeasured = np.zeros(0, bool)  # Its motion has started since `mobility` was set.
        self.is_limited = np.zeros(0, bool)  # Its motion may need short steps.
        self.due_s = np.zeros(0)  # When it must next move, under block time steps.
        self.held_s = np.zeros(0)  # For how long its rates are held; 0 after a jump.
        self.own: list[dict[str, Floats]] = [{} for _ in range(mark_count)]
        self.members: list[list[int]] = [[] for _ in range(mark_count)]
        self.count = 0
        self._free: list[int] = []

    def material_age_s(self, slots: Ints | list[int], time_s: float) -> Floats:
        """Return the mean age of each slot's material, which merges and splits do not renew."""
        return time_s - self.birth_s[slots] + self.inherited_age_s[slots]

    def add(self, mark: int, position: Floats, time_s: float) -> int:
        if not self._free:
            self._grow(1)
        slot = self._free.pop()
        self.position[slot] = self.seen[slot] = position
        self.clock[slot] = self.birth_s[slot] = self.entered_s[slot] = time_s
        self.death_s[slot], self.mark_before[slot] = np.inf, NO_MARK
        self.enter(slot, mark)
        return slot

    def add_many(self, mark: int, positions: Floats, time_s: float) -> Ints:
        if len(self._free) < len(positions):
            self._grow(len(positions))
        kept = len(self._free) - len(positions)
        slots = np.array(self._free[kept:][::-1], np.int64)
        del self._free[kept:]
        self.position[slots] = self.seen[slots] = positions
        self.clock[slots] = self.birth_s[slots] = self.entered_s[slots] = time_s
        self.death_s[slots], self.mark_before[slots] = np.inf, NO_MARK
        self.mark[slots] = self.living_mark[slots] = mark
        self.rank[slots] = len(self.members[mark]) + np.arange(len(slots))
        self.members[mark].extend(slots.tolist())
        self.count += len(slots)
        return slots

    def enter(self, slot: int, mark: int) -> None:
        self.mark[slot] = self.living_mark[slot] = mark
        self.rank[slot] = len(self.members[mark])
        self.members[mark].append(slot)
        self.count += 1

    def leave(self, slot: int) -> None:
        members = self.members[self.mark.item(slot)]
        last = members.pop()
        if last != slot:
            self.rank[last] = rank = self.rank.item(slot)
            members[rank] = last
        self.living_mark[slot] = NO_MARK
        self.count -= 1

    def release(self, slots: list[int]) -> None:
        self.mark[slots], self.is_limited[slots] = NO_MARK, False
        self._free.extend(slots)

    def living(self) -> Ints:
        return (self.living_mark != NO_MARK).nonzero()[0]

    def store(self, mark: int, name: str, slots: Ints, values: ArrayLike) -> None:
        columns = self.own[mark]
        if name not in columns:
            columns[name] = np.zeros((len(self.mark), *np.shape(values)[1:]))
        columns[name][slots] = values

    def _grow(self, at_least: int) -> None:
        size = len(self.mark)
        extra = max(size // 2, at_least, 64)
        for columns in (vars(self), *self.own):
            for name, column in columns.items():
                if isinstance(column, np.ndarray):
                    padding = np.zeros((extra, *column.shape[1:]), column.dtype)
                    columns[name] = np.concatenate([column, padding])
        self.mark[size:] = self.living_mark[size:] = NO_MARK
        self.size[size:] = self.amount[size:] = 1
        self._free.extend(range(size + extra - 1, size - 1, -1))


@dataclass(slots=True)
class Batch:
    """The `Particles` that a motion is given: a view of some slots of one mark."""

    population: Population
    mark: int
    slots: Ints
    position: Floats
    rng: np.random.Generator
    world: World
    newborn: bool = False

    def __len__(self) -> int:
        return len(self.slots)

    def __iter__(self) -> Iterator[str]:
        return iter(self.population.own[self.mark])

    def __getitem__(self, name: str) -> Floats:
        return self.population.own[self.mark][name].take(self.slots, axis=0)

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        self.population.store(self.mark, name, self.slots, values)

    @property
    def time_s(self) -> Floats:
        return self.population.clock[self.slots, None]

    @property
    def partner_position(self) -> Floats:
        return self.population.position[self.population.leader[self.slots]]
