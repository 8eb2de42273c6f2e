"""One objective's costs in their three spellings: an array, a mapping or a callable."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._modelling.domains import Scope, cell_of, names_of, shape_of, tuples_of
from mowcsp_ortools._modelling.labels import aligned, is_frame, is_series, unwrapped
from mowcsp_ortools._modelling.numbers import Exact, ExactArray, Number, exact, exact_array, infinity_sign
from mowcsp_ortools._modelling.relations import call
from native_bnb.core.problem import Array

CostsLike = Array | Sequence[Any] | Mapping[Any, Number] | Callable[..., Number] | Number


@dataclass(frozen=True, eq=False)
class Listed:
    """Costs of some tuples; `math.inf` forbids, and the others cost nothing."""

    costs: Mapping[tuple[Any, ...], Exact | float]

    def cells(self, scope: Scope) -> dict[tuple[int, ...], Exact | float]:
        return {cell: c for values, c in self.costs.items() if (cell := cell_of(scope, values)) is not None}

    def tabulated(self, scope: Scope) -> ExactArray:
        shape = shape_of(scope)
        cells = self.cells(scope)
        listed = exact_array(np.array([0, *cells.values()], object), "A cost")
        entry = np.zeros(shape, np.intp)
        for number, cell in enumerate(cells, 1):
            entry[cell] = number
        numerators = np.asarray(listed.numerators[entry], listed.numerators.dtype)
        return ExactArray(numerators, listed.denominator, np.asarray(listed.forbidden[entry]))


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A cost for each tuple of the first domains, and perhaps a callable for values added later."""

    first_scope: Scope
    first: ExactArray
    function: Callable[..., Any] | None
    what: str

    def tabulated(self, scope: Scope) -> ExactArray:
        if [domain.values for domain in scope] == [domain.values for domain in self.first_scope]:
            return self.first
        shape = shape_of(scope)
        costs = np.fromiter((self._cost(values) for values in tuples_of(scope)), object)
        return exact_array(costs.reshape(shape), self.what)

    def _cost(self, values: tuple[Any, ...]) -> Any:
        if (cell := cell_of(self.first_scope, values)) is not None:
            return self.first.cost(cell)
        if self.function:
            return call(self.function, values, self.first_scope)
        raise ModelError(
            f"{self.what} is missing for {brief(values)}, since it was given as an array. "
            "Remove that constraint first and add it again with the new values."
        )


CostSource = Listed | Tabulated


def cost_source(given: Any, scope: Scope, objective: str) -> CostSource:
    what = f"A cost of {brief(objective)} on {brief(names_of(scope))}"
    if is_series(given) and len(scope) > 1:  # its labels are tuples
        given = unwrapped(given)
    if isinstance(given, Mapping):
        return _listed(given, scope, what)
    if isinstance(given, ExactArray):  # from a file's reader, which has checked it
        return Tabulated(scope, given, None, what)
    shape = shape_of(scope)
    function = given if callable(given) else None
    if function:
        costs = np.fromiter((call(function, values, scope) for values in tuples_of(scope)), object)
        costs = costs.reshape(shape)
    else:
        costs = aligned(given, scope, what) if is_series(given) or is_frame(given) else as_array(given)
    if costs.shape != shape:
        raise ModelError(
            f"The table of {brief(objective)} on {brief(names_of(scope))} has shape {costs.shape}, but the "
            f"domains need shape {shape}: give one axis per variable, in domain order."
        )
    return Tabulated(scope, exact_array(costs, what), function, what)


def as_array(given: Any) -> Array:
    if hasattr(given, "__array__"):
        return np.asarray(given)
    if isinstance(given, list | tuple) and given and all(type(cost) is int for cost in given):
        return np.array(given, np.int64 if max(map(abs, given)) < 2**62 else object)
    try:
        # As objects, since NumPy would turn large integers that stand beside a float into floats.
        return np.array(_nested_scalars(given), object)
    except ValueError:
        return np.empty(0)


def _nested_scalars(given: Any) -> Any:
    """Keeps the type of NumPy scalars: a float32 has its own shortest spelling."""
    if isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim):
        return [_nested_scalars(part) for part in given]
    return given


def _listed(given: Mapping[Any, Any], scope: Scope, what: str) -> Listed:
    costs = {_key(key, scope, what): c for key, c in given.items()}
    if len(costs) < len(given):
        raise ModelError(f"{what} is listed both for a value and for its one-element tuple: keep one.")
    return Listed({key: math.inf if infinity_sign(c) > 0 else exact(c, what) for key, c in costs.items()})


def _key(key: Any, scope: Scope, what: str) -> tuple[Any, ...]:
    fits = isinstance(key, tuple) and len(key) == len(scope)
    if (
        len(scope) == 1
        and not (fits and key[0] in scope[0].positions)
        and (key in scope[0].positions or not fits)
    ):
        key = (key,)
        fits = True
    if not fits:
        raise ModelError(
            f"{what} is listed for {brief(key)}: each key must be a tuple of {len(scope)} values."
        )
    for domain, value in zip(scope, key, strict=True):
        domain.position(value)
    return tuple(key)
