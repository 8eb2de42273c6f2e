"""Relations in their three spellings, reduced to the tuples that violate them."""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mowcsp_ortools._errors import ModelError, brief, unknown, warn
from mowcsp_ortools._modelling.domains import Scope, cell_of, names_of, shape_of, tuples_of
from mowcsp_ortools._modelling.labels import is_frame
from native_bnb.core.problem import Array

RelationLike = str | Callable[..., Any] | Iterable[Iterable[Any]]

SYMBOLS: Mapping[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@dataclass(frozen=True)
class Comparison:
    symbol: str

    def violated(self, scope: Scope) -> Array:
        shape_of(scope)
        first, second = (np.fromiter(domain.values, object, len(domain)) for domain in scope)
        try:
            holds: Array = SYMBOLS[self.symbol](first[:, None], second)
        except (TypeError, ValueError) as error:
            raise ModelError(
                f"The values of {brief(names_of(scope))} cannot be compared with {self.symbol!r} ({error}). "
                "Use a callable or a collection of allowed tuples."
            ) from error
        return ~holds


@dataclass(frozen=True)
class Allowed:
    tuples: tuple[tuple[Any, ...], ...]

    def cells(self, scope: Scope) -> list[tuple[int, ...]]:
        """Tuples outside the domains are passed over, so one relation can serve many scopes."""
        return [cell for values in self.tuples if (cell := cell_of(scope, values)) is not None]

    def violated(self, scope: Scope) -> Array:
        violated = np.ones(shape_of(scope), np.bool_)
        for cell in self.cells(scope):
            violated[cell] = False
        return violated

    def violating_boxes(self, scope: Scope) -> Iterator[tuple[tuple[int, ...], list[int]]]:
        """Disjoint boxes that cover all other tuples: a prefix, then a value outside the list."""
        cells = self.cells(scope)
        for length, domain in enumerate(scope):
            followers: dict[tuple[int, ...], set[int]] = defaultdict(set, {} if length else {(): set()})
            for cell in cells:
                followers[cell[:length]].add(cell[length])
            yield from ((prefix, sorted(s)) for prefix, s in followers.items() if len(s) < len(domain))


@dataclass(frozen=True, eq=False)
class Predicate:
    """A callable with its first answers, which stand even if what it closes over changes later."""

    function: Callable[..., Any]
    first_scope: Scope
    first_violated: Array

    def violated(self, scope: Scope) -> Array:
        if scope is self.first_scope:
            return self.first_violated

        def holds(*values: Any) -> Any:
            cell = cell_of(self.first_scope, values)
            return self.function(*values) if cell is None else not self.first_violated[cell]

        return _violations(holds, scope)


Relation = Comparison | Allowed | Predicate


def relation_from(given: Any, scope: Scope) -> Relation:
    if isinstance(given, str):
        if given not in SYMBOLS:
            raise unknown("relation", given, SYMBOLS)
        if len(scope) != 2:
            raise ModelError(
                f"The relation {given!r} compares two variables, but the scope is {brief(names_of(scope))}. "
                "Use a callable or a collection of allowed tuples."
            )
        _warn_if_alphabetical(given, scope)
        return Comparison(given)
    if callable(given):
        return Predicate(given, scope, _violations(given, scope))
    if (
        not isinstance(given, Iterable)
        or isinstance(given, Mapping)
        or is_frame(given)
        or getattr(given, "dtype", "") == "bool"
    ):
        raise ModelError(
            f"The relation on {brief(names_of(scope))} is {brief(given)}: give one of {' '.join(SYMBOLS)}, "
            "a callable, or a collection of allowed tuples."
        )
    return Allowed(tuple(_allowed_tuple(values, scope) for values in given))


def _warn_if_alphabetical(symbol: str, scope: Scope) -> None:
    if symbol in ("==", "!=") or not all(
        isinstance(value, str) for domain in scope for value in domain.values
    ):
        return None
    for values in (domain.values for domain in scope):
        if list(values) != sorted(values):
            return warn(
                f"{symbol!r} compares text in alphabetical order, but the values are listed as "
                f"{brief(values)}. For their listed order, use numbers or a callable."
            )


def _allowed_tuple(values: Any, scope: Scope) -> tuple[Any, ...]:
    if isinstance(values, tuple | list | np.ndarray) and len(values) == len(scope):
        try:
            hash(tuple(values))
            return tuple(values)
        except TypeError:
            pass
    raise ModelError(
        f"The relation on {brief(names_of(scope))} allows {brief(values)}: "
        f"each entry must be a tuple of {len(scope)} hashable value(s), one for each variable."
    )


def call(function: Callable[..., Any], values: tuple[Any, ...], scope: Scope) -> Any:
    try:
        return function(*values)
    except Exception as error:
        raise ModelError(
            f"The callable on {brief(names_of(scope))} raised {error!r} for the values {brief(values)}. "
            "It must take one argument per variable and accept every combination of their values."
        ) from error


def _violations(function: Callable[..., Any], scope: Scope) -> Array:
    def is_violated(values: tuple[Any, ...]) -> bool:
        answer = call(function, values, scope)
        if isinstance(answer, bool | np.bool_) or (isinstance(answer, int | np.integer) and answer in (0, 1)):
            return not answer
        raise ModelError(
            f"The relation on {brief(names_of(scope))} returned {brief(answer)} for {brief(values)}: "
            "return True or False, or use add_costs for costs."
        )

    shape = shape_of(scope)
    return np.fromiter(map(is_violated, tuples_of(scope)), np.bool_).reshape(shape)
