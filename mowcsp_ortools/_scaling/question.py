"""The user's `l`, `s` and tolerance, as a query over integer costs."""

import math
import re
from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._modelling.numbers import Exact, exact, infinity_sign
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._scaling.legend import Legend
from mowcsp_ortools._scaling.scale import sum_bound
from native_bnb.core.problem import Array
from native_bnb.core.query import SHARE_BITS, Query, Shares

_FAR = Fraction(2**61)  # beyond every cost

Tolerance = tuple[Exact | str, ...]  # per objective, an amount in the user's units or a share such as "5%"
Pairs = tuple[tuple[Hashable, Hashable], ...]  # of a variable and a value


class Wanted(NamedTuple):
    """The options that say which points a solve returns, in the user's units."""

    l: Any
    s: Any
    tolerance: Any
    ties: int


class Question(NamedTuple):
    query: Query
    l: tuple[Exact | None, ...]
    s: Exact | None
    is_preference: bool = False  # whether one point is wanted instead of the front
    tolerance: Tolerance | None = None
    fixed: Pairs = ()
    forbidden: Pairs = ()


def question_for(legend: Legend, own_limits: Mapping[int, Exact], wanted: Wanted) -> Question:
    objectives, ranges = legend.objectives, legend.ranges
    l = limits_of(wanted.l, objectives)
    limits, scales = ranges.tolist(), legend.scales
    asked = [(h, scales[h].reported_limit(worst)) for h, worst in enumerate(l) if worst is not None]
    for h, limit in [*asked, *((h, scales[h].limit(worst)) for h, worst in own_limits.items())]:
        limits[h] = max(-1, min(limits[h], limit))
    if wanted.s is not None and objectives.maximized:
        raise ModelError(
            f"s bounds a sum of costs, but {brief(objectives.maximized[0])} is maximised. "
            "Use l instead, or state that objective as a cost."
        )
    s = _bound(wanted.s, 1, "s")
    sum_weights, sum_limit = (np.zeros_like(ranges), 0) if s is None else sum_bound(legend.scales, ranges, s)
    tolerance, shares = _tolerance(legend, wanted.tolerance)
    query = Query(np.array(limits, np.int64), sum_weights, sum_limit, tolerance, wanted.ties, shares=shares)
    return Question(
        query, l, s, tolerance=_as_given(wanted.tolerance, objectives) if query.is_tolerant else None
    )


def limits_of(l: Any, objectives: Objectives) -> tuple[Exact | None, ...]:
    given = zip(objectives.spread(l, "l"), objectives.names, objectives.signs, strict=True)
    return tuple(_bound(worst, sign, f"l for {brief(name)}") for worst, name, sign in given)


def _as_given(tolerance: Any, objectives: Objectives) -> Tolerance:
    fixed, shares = amounts_or_shares(tolerance, objectives, "The tolerance")
    return tuple(
        f"{float(100 * share):.12g}%" if share else own for own, share in zip(fixed, shares, strict=True)
    )


def _tolerance(legend: Legend, given: Any) -> tuple[Array, Shares | None]:
    fixed, shares = amounts_or_shares(given, legend.objectives, "The tolerance")
    steps = zip(fixed, legend.scales, legend.ranges.tolist(), strict=True)
    tolerance = np.array(
        [min(amount / scale.unit, 2 * span + 2) // 1 for amount, scale, span in steps], np.int64
    )
    if not any(shares):
        return tolerance, None
    # A share is of the missing point's size, and a rate of the size of the point that stands in for it.
    rates = [[min(share / max(1 - share, share), 1), share / (1 + share)] for share in shares]
    zeros = [min(max(scale.position(0), -_FAR), _FAR) for scale in legend.scales]
    return tolerance, Shares(
        np.array([[math.floor(rate * 2**SHARE_BITS) for rate in pair] for pair in rates]).T,
        np.array([list(map(math.floor, zeros)), list(map(math.ceil, zeros))]),
    )


def amounts_or_shares(given: Any, objectives: Objectives, what: str) -> tuple[list[Exact], list[Fraction]]:
    """Each objective has an amount, which may be infinite, or a share such as "5%". The other is 0."""
    entries = one_each(given, objectives, what)
    names = (f"{what} for {brief(name)}" for name in objectives.names)
    fixed = [None if isinstance(entry, str) else entry for entry in entries]
    return amounts(fixed, objectives, what, unlimited=True), list(map(_share, entries, names))


def one_each(given: Any, objectives: Objectives, what: str) -> list[Any]:
    """Like `spread`, but one share may stand for all, as one number does."""
    return [given] * len(objectives) if isinstance(given, str) else objectives.spread(given, what)


def _share(entry: Any, what: str) -> Fraction:
    if not isinstance(entry, str):
        return Fraction(0)
    if not (match := re.fullmatch(r"\s*([0-9]{1,30}\.?[0-9]{0,30}|\.[0-9]{1,30})\s*%\s*", entry)):
        raise ModelError(f"{what} is {brief(entry)}: give a number, or a share such as '5%'.")
    return Fraction(match[1]) / 100


def _bound(worst: Any, sign: int, what: str) -> Exact | None:
    return None if worst is None or infinity_sign(worst) == sign else exact(worst, what)


def amounts(given: Any, objectives: Objectives, what: str, *, unlimited: bool = False) -> list[Exact]:
    """A number for each objective that is not negative, and is 0 where none is given.

    With `unlimited`, infinity is taken as a number beyond any cost.
    """
    result = []
    for name, value in zip(objectives.names, objectives.spread(given, what), strict=True):
        value = 10**500 if unlimited and infinity_sign(value) > 0 else value
        result.append(0 if value is None else exact(value, f"{what} for {brief(name)}"))
        if result[-1] < 0:
            raise ModelError(f"{what} for {brief(name)} is negative: give 0 or more.")
    return result
