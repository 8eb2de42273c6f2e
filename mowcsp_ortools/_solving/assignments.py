"""Earlier assignments, matched to the present model by name."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._modelling.domains import Domain
from mowcsp_ortools._modelling.labels import is_frame, unwrapped
from mowcsp_ortools._results.front import Front
from mowcsp_ortools._results.point import Point
from mowcsp_ortools._scaling.legend import Legend
from native_bnb.core.problem import Array
from native_bnb.reuse.repair import UNSET


def positions_from(start: Any, domains: Sequence[Domain]) -> Array:
    """A row per assignment, with UNSET where it has no value that the variable can take now."""
    if isinstance(start, Front):
        return translated(start._contents.values, start._contents.legend, domains)
    assignments = assignments_of(start, "warm_start")
    rows = [[_position(domain, assignment) for domain in domains] for assignment in assignments]
    return np.array(rows, np.int64).reshape(len(rows), len(domains))


def assignments_of(given: Any, what: str) -> list[Mapping[Any, Any]]:
    return [assignment for assignment, _ in claims_of(given, what)]


def claims_of(given: Any, what: str) -> list[tuple[Mapping[Any, Any], Point | None]]:
    """Each assignment in a front, a point, a mapping or a collection of those, with its point if any."""
    claims: list[tuple[Mapping[Any, Any], Point | None]] = []
    given = given.astype(object).to_dict("records") if is_frame(given) else unwrapped(given)
    for item in given if isinstance(given, Iterable) and not isinstance(given, Mapping | str) else [given]:
        if isinstance(item, Point):
            claims += [(assignment, item) for assignment in item.assignments]
        elif isinstance(item := unwrapped(item), Mapping):
            claims.append((item, None))
        else:
            raise ModelError(
                f"{what} holds {brief(item)}: give a Front, or mappings from variables to values."
            )
    return claims


def translated(values: Array, legend: Legend, domains: Sequence[Domain]) -> Array:
    old = {name: column for column, name in enumerate(legend.variables)}
    if legend.domains == tuple(d.values for d in domains) and legend.variables == tuple(
        d.variable for d in domains
    ):
        return values
    # A large front is most of a solve's memory, so its copy gets the narrowest type that has a sign.
    value_type = np.min_scalar_type(-max(map(len, domains), default=1))
    rows = np.full((len(values), len(domains)), UNSET, value_type, order="F")
    for column, domain in enumerate(domains):
        if (source := old.get(domain.variable)) is None:
            continue
        if legend.domains and legend.domains[source] == domain.values:
            rows[:, column] = values[:, source]
        elif legend.domains is None:
            rows[:, column] = [domain.positions.get(value, UNSET) for value in values[:, source].tolist()]
        else:
            lookup = np.array([domain.positions.get(value, UNSET) for value in legend.domains[source]])
            rows[:, column] = lookup[values[:, source]]
    return rows


def _position(domain: Domain, assignment: Mapping[Any, Any]) -> int:
    try:
        return domain.positions[assignment[domain.variable]] if domain.variable in assignment else UNSET
    except (KeyError, TypeError):
        return UNSET
