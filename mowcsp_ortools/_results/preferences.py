"""Ways of asking for one Pareto point instead of the whole front."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._modelling.numbers import Exact, exact
from mowcsp_ortools._modelling.objectives import Objectives, PerObjective
from mowcsp_ortools._scaling.legend import Legend
from mowcsp_ortools._scaling.question import amounts, amounts_or_shares, one_each
from mowcsp_ortools._scaling.scale import whole_ratios
from native_bnb.core.problem import Array

# Preferences that release 0.1.0 pickled name this module.
sys.modules["mowcsp_ortools._solving.preferences"] = sys.modules[__name__]


@dataclass(frozen=True)
class Lexicographic:
    """The best in the first objective, then among those the best in the second, and so on.

    Parameters
    ----------
    names
        The objectives, most important first. Those left out follow in the model's order.
    slack
        By how much each objective may fall short of its best for the sake of later ones: a number, or a
        share of the best such as "20%". Give one for all, a mapping from names, or a sequence in the order
        of `names`.

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> model = mo.Model(["cost", "risk"])
    >>> model.add_variable("route", ["road", "rail", "air"])
    >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
    >>> mo.solve(model, prefer=mo.Lexicographic(["cost", "risk"], slack={"cost": 1})).costs
    [(2, 3)]
    """

    names: Sequence[str]
    slack: PerObjective | None = None


@dataclass(frozen=True)
class WeightedSum:
    """The least weighted sum of the costs, in which maximised objectives are subtracted.

    Parameters
    ----------
    weights
        A mapping from names (absent: 0), or a sequence in the model's order. None is negative.

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> model = mo.Model(["cost", "risk"])
    >>> model.add_variable("route", ["road", "rail", "air"])
    >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
    >>> mo.solve(model, prefer=mo.WeightedSum({"cost": 1, "risk": 10})).costs
    [(9, 1)]
    """

    weights: PerObjective


@dataclass(frozen=True)
class Nearest:
    """The Pareto point whose largest difference from a target, in any objective, is least.

    Parameters
    ----------
    target
        A mapping from names, or a sequence in the model's order. Objectives left out or None do not count.
    scale
        What each objective's difference is divided by, given like the target (absent: 1). "range" takes its
        nadir less its ideal, and so needs the whole front.

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> model = mo.Model(["cost", "risk"])
    >>> model.add_variable("route", ["road", "rail", "air"])
    >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
    >>> mo.solve(model, prefer=mo.Nearest({"cost": 0, "risk": 0})).costs
    [(2, 3)]
    """

    target: PerObjective
    scale: PerObjective | Literal["range"] | None = None


Preference = Lexicographic | WeightedSum | Nearest


class Aim(NamedTuple):
    """An objective's target among the integer costs, and how much one step away from it counts."""

    target: Fraction
    unit: Fraction


class Step(NamedTuple):
    """An objective to minimise, and by how much it may then get worse again. All is in integer costs."""

    objective: int
    amount: Exact = 0
    share: Exact = 0  # of the distance from the user's zero
    zero: Exact = 0

    def limit(self, least: int) -> int:
        return least + min(math.floor(self.amount + self.share * abs(Fraction(least - self.zero))), 2**61)


def steps_of(preference: Lexicographic, legend: Legend) -> list[Step]:
    if isinstance(preference.names, Mapping):
        raise ModelError(
            f"Lexicographic's names are {brief(preference.names)}: list them, most important first."
        )
    objectives, named = legend.objectives, Objectives.of(preference.names, ())
    order = [objectives.index(name) for name in named.names]
    order += [h for h in range(len(objectives)) if h not in order]
    given: Any = preference.slack
    if not hasattr(given, "items"):
        given = dict(zip(named.names, one_each(given, named, "slack"), strict=True))
    (fixed, shares), scales = amounts_or_shares(given, objectives, "The slack"), legend.scales
    steps = [Step(h, fixed[h] / scales[h].unit, shares[h], scales[h].position(0)) for h in order[:-1]]
    return [*steps, Step(order[-1]), *(Step(h) for h in order[:-1] if fixed[h] or shares[h])]


def ratios_of(preference: WeightedSum, legend: Legend) -> list[int]:
    """The weights of the integer costs."""
    weights = amounts(preference.weights, legend.objectives, "WeightedSum's weight")
    if not any(weights):
        raise ModelError("All of WeightedSum's weights are 0: give at least one objective a weight.")
    parts = zip(weights, legend.scales, legend.ranges.tolist(), strict=True)
    return whole_ratios([weight * scale.unit * bool(span) for weight, scale, span in parts])[0]


def aims_of(preference: Nearest, legend: Legend, front: Array) -> dict[int, Aim]:
    """Only scaling by range looks at the front's costs. It leaves out an objective without a range."""
    names, scales = legend.objectives.names, legend.scales
    given = legend.objectives.spread(preference.target, "Nearest's target")
    targets = {
        h: exact(t, f"Nearest's target for {brief(names[h])}") for h, t in enumerate(given) if t is not None
    }
    if not targets:
        raise ModelError("Nearest's target is empty: give a value for at least one objective.")
    if is_by_range(preference):
        spans = np.ptp(front, axis=0).tolist() if len(front) else [0] * len(names)
        divisors: list[Exact] = [span * scale.unit for span, scale in zip(spans, scales, strict=True)]
    else:
        divisors = divisors_of(preference.scale, legend.objectives, "Nearest's scale")
    return {
        h: Aim(scales[h].position(t), scales[h].unit / divisors[h]) for h, t in targets.items() if divisors[h]
    }


def is_by_range(preference: Nearest) -> bool:
    if isinstance(preference.scale, str) and preference.scale != "range":
        raise ModelError(f"Nearest's scale is {brief(preference.scale)}: give numbers, or 'range'.")
    return isinstance(preference.scale, str)


def divisors_of(given: Any, objectives: Objectives, what: str) -> list[Exact]:
    each = zip(objectives.spread(given, what), objectives.names, strict=True)
    return [_divisor(own, f"{what} for {brief(name)}") for own, name in each]


def _divisor(given: Any, what: str) -> Exact:
    if (divisor := 1 if given is None else exact(given, what)) <= 0:
        raise ModelError(f"{what} is {brief(given)}: give a positive number.")
    return divisor


def excesses(aims: dict[int, Aim], costs: list[int]) -> list[Fraction]:
    return [(costs[h] - target) * unit for h, (target, unit) in aims.items()]


def limits_within(limits: Array, aims: dict[int, Aim], excess: Fraction, *, strictly: bool = False) -> Array:
    """Lowered to the costs that are at most so far beyond their targets."""
    lowered = limits.tolist()
    for h, (target, unit) in aims.items():
        edge = target + excess / unit
        lowered[h] = max(-1, min(lowered[h], math.ceil(edge) - 1 if strictly else math.floor(edge)))
    return np.array(lowered, np.int64)


def preferred_row(preference: Preference, legend: Legend, front: Array) -> int:
    """Among the integer costs of a front. Ties go to the best in the model's order of objectives."""
    rows, points = np.arange(len(front)), front.tolist()
    if isinstance(preference, Lexicographic):
        for step in steps_of(preference, legend):
            costs = front[rows, step.objective]
            rows = rows[costs <= step.limit(int(costs.min()))]
        return int(rows[0])
    ranks: list[Any]
    if isinstance(preference, WeightedSum):
        ranks = (front.astype(object) @ np.array(ratios_of(preference, legend), object)).tolist()
    elif isinstance(preference, Nearest):
        aims = aims_of(preference, legend, front)
        ranks = [max(map(abs, excesses(aims, costs)), default=0) for costs in points]
    else:
        raise ModelError(
            f"The preference is {brief(preference)}: give a Lexicographic, a WeightedSum or a Nearest."
        )
    return min(range(len(points)), key=lambda row: (ranks[row], points[row]))
