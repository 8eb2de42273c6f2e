"""The results of steps that a session's next run can take over, and how it knows them again."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import MAX_TOTAL, Array
from native_bnb.elimination.building import StepTree
from native_bnb.elimination.results import Links
from native_bnb.elimination.sets import Rules, Sets
from native_bnb.elimination.steps import Wiring


class Result(NamedTuple):
    wiring: Wiring
    sets: Sets
    links: Links
    nbytes: int


class Keeper:
    """An earlier result holds for the very same wiring and inputs, under any limit that it can meet."""

    def __init__(self, tree: StepTree, rules: Rules, earlier: Mapping[Hashable, Result]) -> None:
        self._steps, self._earlier, self._no_input = tree.steps, earlier, (rules.strict_axes, rules.ties)
        self._limits = _limits_met(tree, rules.limits)
        self.results: dict[Hashable, Result] = {}

    def take_over(self, number: int, links: Mapping[int, Links]) -> Result | None:
        """`links` has those of the step's inputs."""
        result = self._earlier.get(key := self._key(number, links))
        if not result or result.wiring is not self._steps[number].wiring:  # an id does not survive a pickle
            return None
        self.results[key] = result
        return result

    def keep(self, number: int, links: Mapping[int, Links], result: Result) -> None:
        self.results[self._key(number, links)] = result

    def _key(self, number: int, links: Mapping[int, Links]) -> Hashable:
        left, right, _, _, wiring = self._steps[number]
        return id(wiring), links.get(left, self._no_input), links.get(right), self._limits[number]


def _limits_met(tree: StepTree, limits: Array) -> list[bytes]:
    """For each step, the limits if its sums may be above one, and otherwise nothing."""
    problem, steps = tree.problem, tree.steps
    if not (is_binding := limits < problem.ranges).any():
        return [b""] * len(steps)
    limits, by_variable = np.where(is_binding, limits, MAX_TOTAL), np.zeros(problem.n + 1)
    for group in problem.tables:
        most = (group.most / np.maximum(limits, 0.5) * is_binding).max(axis=1)
        np.add.at(
            by_variable,
            np.where(problem.sizes[group.scopes] > 1, group.scopes, -1).max(axis=1, initial=-1),
            most,
        )
    shares = [0.0] * (len(steps) + 1)  # of a limit, at most. The last is for NOTHING
    for variable, bucket in tree.buckets.items():
        shares[bucket.end - 1] = float(by_variable[variable])
    for number, step in enumerate(steps):
        shares[number] += shares[step.left] + shares[step.right]
    name = limits.tobytes()
    return [name * (share > 0.99) for share in shares[:-1]]
