"""`explain`: a few requirements that cannot hold together, by QuickXplain (Junker, 2004)."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from threading import Event
from typing import Any

from mowcsp_ortools._checking.feasibility import Feasibility, Requirement, Undecided
from mowcsp_ortools._errors import brief
from mowcsp_ortools._model import Model, check_model
from mowcsp_ortools._modelling.constraints import Constraint
from mowcsp_ortools._modelling.numbers import Number
from mowcsp_ortools._modelling.objectives import PerObjective
from mowcsp_ortools._results.tables import printable
from mowcsp_ortools._solving.options import Options

_MOST_SHOWN = 40


@dataclass(frozen=True, repr=False)
class Conflict:
    """The result of `explain`: requirements that cannot hold together, and do once any one is dropped.

    Attributes
    ----------
    constraints
        The handles of hard constraints, and of cost tables that forbid some tuples.
    bounds
        The objectives whose `l` or own limit takes part, and "s".
    fixed
        The fixed variables that take part.
    minimal
        False if the time ran out first. They still cannot hold together, but some may be needless.
    forbidden
        The variables whose forbidden values take part.
    """

    constraints: tuple[Constraint, ...]
    bounds: tuple[str, ...]
    fixed: tuple[Hashable, ...]
    minimal: bool = True
    forbidden: tuple[Hashable, ...] = ()
    _lines: tuple[str, ...] = field(default=(), compare=False)

    def __repr__(self) -> str:
        title = "These cannot hold together" if self._lines[1:] else "This cannot hold"
        caveat = "" if self.minimal else " (the time ran out, so some may be needless)"
        more = [f"and {len(self._lines) - _MOST_SHOWN:,} more constraints"] * (len(self._lines) > _MOST_SHOWN)
        return "\n  ".join(map(printable, [f"{title}{caveat}:", *self._lines[:_MOST_SHOWN], *more]))


def explain(
    model: Model,
    *,
    l: PerObjective | None = None,
    s: Number | None = None,
    fixed: Mapping[Any, Any] | None = None,
    forbidden: Mapping[Any, Any] | None = None,
    time_limit: float | None = None,
    cancel: Event | None = None,
    backend: str = "auto",
    workers: int | None = None,
) -> Conflict | None:
    """Says why no plan meets a model's hard constraints and some restrictions.

    Of several conflicts, one without bounds is preferred, and then one without fixed or forbidden values.

    Parameters
    ----------
    model
        The model, which is not changed.
    l, s, fixed, forbidden
        The restrictions, as for `solve`.
    time_limit, cancel, backend, workers
        As for `solve`.

    Returns
    -------
    Conflict or None
        The requirements that cannot hold together, or None if some plan meets them all.

    Raises
    ------
    TimeoutError
        If the time ran out, or it was cancelled, before it was known whether the model is feasible.

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> model = mo.Model(["cost", "risk"])
    >>> model.add_variable("route", ["road", "rail", "air"])
    >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
    >>> conflict = mo.explain(model, fixed={"route": "air"}, l={"cost": 5, "risk": 5})
    >>> conflict.fixed, conflict.bounds
    (('route',), ('cost',))
    """
    check_model(model)
    means = {"time_limit": time_limit, "cancel": cancel, "backend": backend, "workers": workers}
    feasibility = Feasibility(
        model, Options.of({"l": l, "s": s, "fixed": fixed, "forbidden": forbidden, **means})
    )
    try:
        if feasibility.holds(feasibility.requirements):
            return None
    except Undecided as error:
        raise TimeoutError(f"It is not known whether the model is feasible, because {error}.") from None
    try:
        return _conflict(_needed([], feasibility.requirements, feasibility.holds), minimal=True)
    except Undecided:
        return _conflict(feasibility.fewest_failing, minimal=False)


def _needed(
    given: list[Requirement], candidates: list[Requirement], holds: Callable[[list[Requirement]], bool]
) -> list[Requirement]:
    """A minimal part of the candidates that fails beside `given`, which holds by itself."""
    if len(candidates) == 1:
        return candidates
    early, late = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
    if not holds(given + early):
        return _needed(given, early, holds)
    late = _needed(given + early, late, holds)
    return (_needed(given + late, early, holds) if holds(given + late) else []) + late


def _conflict(requirements: list[Requirement], *, minimal: bool) -> Conflict:
    def subjects(*kinds: str) -> tuple[Any, ...]:
        return tuple(r.subject for r in requirements if r.kind in kinds)

    lines = (_described(r) for r in sorted(requirements, key=lambda r: r.kind == "constraint"))
    return Conflict(
        subjects("constraint"),
        subjects("limit", "sum"),
        subjects("fixed"),
        minimal,
        subjects("forbidden"),
        tuple(lines),
    )


def _described(requirement: Requirement) -> str:
    kind, _, subject, detail = requirement
    if kind == "constraint":
        return repr(subject)[1:-1]
    if kind == "fixed":
        return f"{brief(subject)} fixed at {brief(detail)}"
    if kind == "forbidden":
        return f"{brief(subject)} not in {brief(detail)}"
    return f"the sum of the costs {detail}" if kind == "sum" else f"{subject} {detail}"
