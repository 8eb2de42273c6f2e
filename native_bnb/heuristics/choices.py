"""Shares time between options by what each has lately gained."""

import math
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

Option = TypeVar("Option")


class Choice(Generic[Option]):
    """Threads may share one. A lost update only blurs a count.

    Gains shrink as a front improves, so each counts in proportion to what is usual at its time.
    """

    def __init__(
        self, options: Sequence[Option], floor: float | Sequence[float] = 0.3, memory: float = 0.5
    ) -> None:
        """Each option gets at least its `floor` of the time. One number is split evenly between them.

        What happened `memory` times the time so far ago is mostly forgotten.
        """
        self.options = options
        self._floors = (
            np.full(len(options), floor) if np.ndim(floor) else np.full(len(options), floor) / len(options)
        )
        self._memory = memory
        self._recent = np.zeros((4, len(options)))  # tries, seconds, gains, and the gains expected of any
        self._usual = np.full(2, 1e-9)  # the last gains and seconds of all options together
        self._seconds = 1e-9

    def pick(self, random: np.random.Generator, among: slice | list[int] = slice(None)) -> Option:
        options = self.options[among] if isinstance(among, slice) else [self.options[k] for k in among]
        tries, seconds, gains, expected = self._recent[:, among] + 1e-30
        if len(untried := np.flatnonzero(tries < 1e-9)):
            return options[random.choice(untried)]
        prior = 0.05 * expected.mean()
        merits = ((gains + prior) / (expected + prior)) ** 2
        floor = self._floors.sum()
        shares = floor * self._floors[among] / self._floors[among].sum() + (1 - floor) * merits / merits.sum()
        odds = np.cumsum(shares * tries / seconds)
        return options[int(odds.searchsorted(random.random() * odds[-1]))]

    def note(self, option: Option, gain: float, seconds: float) -> None:
        self._seconds += seconds
        self._usual = self._usual * math.exp(-8 * seconds / self._seconds) + (gain + 1e-12, seconds)
        root = math.sqrt(self._usual[0] / self._usual[1])
        self._recent *= math.exp(-seconds / (self._memory * self._seconds))
        self._recent[:, self.options.index(option)] += 1, seconds, gain / root, seconds * root
