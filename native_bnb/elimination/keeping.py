"""The results of steps that a session's next run can take over, and how it knows them again."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import MAX_TOTAL
from native_bnb.elimination.results import Links, bytes_of
from native_bnb.elimination.sets import Rules, Sets
from native_bnb.elimination.steps import StepTree, Wiring, parents_of


class Result(NamedTuple):
    sets: Sets
    links: Links
    nbytes: int
    wiring: Wiring
    right: Links | None
    terms: bytes  # the rules that mattered to it


class Keeper:
    """An earlier result holds for the very same wiring and inputs, under any limit that it can meet."""

    def __init__(self, tree: StepTree, rules: Rules, earlier: Mapping[Hashable, Result]) -> None:
        self._steps, self._earlier, self._terms = tree.steps, earlier, _terms_of_steps(tree, rules)
        self.results: dict[Hashable, Result] = {}  # by the left input, or a leaf's wiring

    def take_over(self, number: int, known: Mapping[int, Links]) -> Result | None:
        """`known` has the links of the step's inputs."""
        left, right, _, _, wiring = self._steps[number]
        result = self._earlier.get(key := known.get(left) or id(wiring))
        is_same = result and result.wiring is wiring and result.right is known.get(right)
        if not result or not is_same or result.terms != self._terms[number]:
            return None
        self.results[key] = result
        return result

    def keep(self, number: int, sets: Sets, known: Mapping[int, Links]) -> None:
        (left, right, _, _, wiring), links = self._steps[number], known[number]
        result = Result(sets, links, bytes_of(sets, links), wiring, known.get(right), self._terms[number])
        self.results[known.get(left) or id(wiring)] = result


def _terms_of_steps(tree: StepTree, rules: Rules) -> list[bytes]:
    """How ties are kept, and the limits if the step's sums may be above one."""
    problem, steps, limits = tree.problem, tree.steps, rules.limits
    unlimited = repr((rules.strict_axes, rules.ties)).encode()
    if not (is_binding := limits < problem.ranges).any():
        return [unlimited] * len(steps)
    limits, by_variable = np.where(is_binding, limits, MAX_TOTAL), np.zeros(problem.n + 1)
    for group in problem.tables:
        most = (group.most / np.maximum(limits, 0.5) * is_binding).max(axis=1)
        np.add.at(by_variable, parents_of(group, problem.sizes == 1), most)
    shares = [0.0] * (len(steps) + 1)  # of a limit, at most. The last is for NOTHING
    for variable, bucket in tree.buckets.items():
        shares[bucket.end - 1] = float(by_variable[variable])
    for number, step in enumerate(steps):
        shares[number] += shares[step.left] + shares[step.right]
    limited = unlimited + limits.tobytes()
    return [limited if share > 0.99 else unlimited for share in shares[:-1]]
