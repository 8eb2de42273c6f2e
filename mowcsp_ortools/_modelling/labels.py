"""Mappings and pandas objects as users hand them in. pandas is never imported for this."""

from collections.abc import Container, Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from mowcsp_ortools._errors import ModelError, brief, warn
from mowcsp_ortools._modelling.domains import Domain, Scope
from native_bnb.core.problem import Array


def is_series(given: Any) -> bool:
    return hasattr(given, "iloc") and not hasattr(given, "columns")


def is_frame(given: Any) -> bool:
    return hasattr(given, "iloc") and hasattr(given, "columns")


def unwrapped(given: Any) -> Any:
    """A Series as the mapping from its labels, and anything else as it is."""
    if not is_series(given):
        return given
    _check_unique(given.index, "The Series")
    return dict(zip(given.index.tolist(), cells_of(given), strict=True))


def cells_of(series: Any) -> list[Any]:
    """Python's own numbers, but for a float32, which would gain digits."""
    return list(series.to_numpy()) if str(series.dtype) == "float32" else list(series.tolist())


def mapping_of(given: Any, what: str, shape: str) -> Mapping[Any, Any]:
    if not isinstance(mapping := unwrapped(given), Mapping):
        raise ModelError(f"{what} are {brief(given)}: give a mapping, {shape}.")
    return mapping


def one_or_several(given: Any, known: Container[Any] = ()) -> list[Any]:
    """Where a collection of values is wanted, one value will do. A tuple is one if it is known."""
    is_one = isinstance(given, str | bytes) or not isinstance(given, Iterable)
    with suppress(TypeError):
        is_one = is_one or given in known
    return [given] if is_one else list(given)


def listed(given: Iterable[Any], what: str) -> Iterable[Any]:
    """Where a list is wanted. A mapping's values would go unnoticed."""
    if is_frame(given):
        raise ModelError(f"{what} is a DataFrame: give one of its columns, its index, or a list.")
    if isinstance(given, Mapping) and any(value is not None for value in given.values()):
        warn(
            f"{what} is a mapping, {brief(given)}, of which only the keys count. "
            "If that is meant, give a list."
        )
    return given


def aligned(table: Any, scope: Scope, what: str) -> Array:
    """A Series over one variable or a DataFrame over two, in the order of their domains."""
    axes = [table.index, table.columns] if is_frame(table) else [table.index]
    if len(axes) != len(scope):
        raise ModelError(f"{what} is labelled along {len(axes)} axes, but there are {len(scope)} variables.")
    for axis in axes:
        _check_unique(axis, what)
    columns = [cells_of(table.iloc[:, k]) for k in range(table.shape[1])] if axes[1:] else cells_of(table)
    cells = np.array(columns, object).T
    is_named_crosswise = [axis.name for axis in axes[::-1]] == [domain.variable for domain in scope]
    for step in (-1, 1) if is_named_crosswise else (1, -1):
        places = [_places(axis, domain) for axis, domain in zip(axes[::step], scope, strict=True)]
        if not any(None in own for own in places):
            return np.asarray((cells if step > 0 else cells.T)[np.ix_(*places)])
    axis, domain = next(pair for pair in zip(axes, scope, strict=True) if None in _places(*pair))
    raise ModelError(
        f"{what} has no label {brief(domain.values[_places(axis, domain).index(None)])}, a value of "
        f"{brief(domain.variable)}: its labels are {brief(axis.tolist())}. "
        "To read it by position, give to_numpy()."
    )


def _places(axis: Any, domain: Domain) -> list[Any]:
    """Labels may be the values, their spellings as a CSV header has them, or pandas' default numbering."""
    labels = axis.tolist()
    by_label: dict[Hashable, int] = {str(label): k for k, label in enumerate(labels)}
    by_label |= {label: k for k, label in enumerate(labels)}
    places = [by_label.get(value, by_label.get(str(value))) for value in domain.values]
    return list(range(len(domain))) if None in places and labels == list(range(len(domain))) else places


def _check_unique(axis: Any, what: str) -> None:
    if axis.has_duplicates:
        raise ModelError(
            f"{what} has the label {brief(axis[axis.duplicated()].tolist()[0])} twice: keep one."
        )
