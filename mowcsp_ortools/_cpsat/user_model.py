"""A user's own CpModel, checked and normalised. Only a clone is ever read closely or changed."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import takewhile
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd  # OR-Tools has already loaded it
from numpy.typing import DTypeLike
from ortools.sat.python import cp_model

from mowcsp_ortools._cpsat.coefficients import IntegerObjective, Objective
from mowcsp_ortools._cpsat.export import ExportedObjectives
from mowcsp_ortools._cpsat.program import NO_VALUE, Costs, Program
from mowcsp_ortools._cpsat.tightening import tighten
from mowcsp_ortools._errors import ModelError, brief, unknown, warn
from mowcsp_ortools._foreign.tools import tool_of
from mowcsp_ortools._modelling.labels import one_or_several
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._scaling.expressions import LinearForm, linear_form
from mowcsp_ortools._scaling.integers import warn_of_rounding
from mowcsp_ortools._scaling.legend import Legend, keys_of
from native_bnb.core.budget import Budget
from native_bnb.core.problem import MAX_TOTAL, Array


class WholeSolutions:
    """Rows hold every variable's value, so that any expression can be evaluated later."""

    is_whole: ClassVar[bool] = True
    _value_type: DTypeLike = np.int64  # for pickles that lack one

    def __init__(self, model: cp_model.CpModel) -> None:
        """The narrowest type that holds every value, since assignments are most of a front's memory."""
        largest = max((max(map(abs, variable.domain)) for variable in model.proto.variables), default=0)
        self._value_type = np.min_scalar_type(-1 - largest)

    def rows(self, solutions: Array) -> Array:
        return solutions.astype(self._value_type, order="C", copy=False)

    def hint(self, row: Array) -> tuple[list[int], list[int]]:
        given = np.flatnonzero(row != NO_VALUE)
        return given.tolist(), row[given].tolist()


class Restrictions(NamedTuple):
    fixed: Mapping[Any, Any] | None = None
    forbidden: Mapping[Any, Any] | None = None

    def allowed(self, model: cp_model.CpModel) -> dict[int, cp_model.Domain]:
        """By index, for each variable that they name."""
        if not self.fixed and not self.forbidden:
            return {}
        fixed = values_by_index(model, self.fixed or {}, "fixed")
        allowed = {index: cp_model.Domain(value, value) for index, value in fixed.items()}
        pairs = ((key, value) for key, own in (self.forbidden or {}).items() for value in one_or_several(own))
        for index, value in _indexed(model, pairs, "forbidden"):
            whole = cp_model.Domain.from_flat_intervals(list(model.proto.variables[index].domain))
            allowed[index] = allowed.get(index, whole).intersection_with(
                cp_model.Domain(value, value).complement()
            )
        return allowed

    def apply(self, model: cp_model.CpModel, clone: cp_model.CpModel) -> None:
        for index, values in self.allowed(model).items():
            if values.is_empty():
                clone.add_bool_or([])
            else:
                clone.proto.variables[index].domain.clear()
                clone.proto.variables[index].domain.extend(values.flattened_intervals())


def objectives_of(model: Any, expressions: Any, maximize: Any) -> Objectives:
    if not isinstance(model, cp_model.CpModel):
        raise ModelError(f"The model is {brief(model)}: give a CpModel, or use solve or verify for a Model.")
    if not isinstance(expressions, Mapping):
        raise ModelError(
            f"The objectives are {brief(expressions)}: give a mapping from names to expressions."
        )
    if isinstance(expressions, ExportedObjectives) and maximize == ():
        maximize = [name for name in expressions.maximize if name in expressions]
    return Objectives.of(list(expressions), maximize)


def normalised(
    model: cp_model.CpModel,
    expressions: Mapping[str, Any],
    objectives: Objectives,
    ties_over: Any,
    restrictions: Restrictions,
    budget: Budget,
    *,
    version: int | None = None,
) -> tuple[Program, Legend]:
    """With `version`, it is scaled as it was for checkpoints of that old format.

    Neither saw a simple fraction in a float, and the first went by the declared bounds and the total alone.
    """
    clone = _clean_clone(model)
    restrictions.apply(model, clone)
    forms = [_form_in(model, expressions, name) for name in budget.polling(objectives.names)]
    if version == 1:
        parts = [part.scaled(part.coarsest_denominator) for part in _objectives(forms, objectives, clone)]
    else:
        parts = _integer_objectives(forms, objectives, clone, budget, is_literal=version == 2)
    used = sorted({variable for part in parts for variable in part.coefficients})
    matrix = [[part.coefficients.get(variable, 0) for part in parts] for variable in used]
    costs = Costs(
        np.array(used, np.int64),
        np.array(matrix, np.int64).reshape(len(used), len(parts)),
        np.array([-part.least for part in parts], np.int64),
        [part.activity for part in parts],
    )
    names = [variable.name for variable in budget.polling(clone.proto.variables)]
    legend = Legend(
        objectives, tuple(p.scale for p in parts), np.array([p.span for p in parts]), keys_of(names), None
    )
    return Program(clone, costs, WholeSolutions(clone), _tie_variables(model, names, ties_over)), legend


def values_by_index(model: cp_model.CpModel, given: Mapping[Any, Any], what: str) -> dict[int, int]:
    values: dict[int, int] = {}
    for key, (index, value) in zip(given, _indexed(model, given.items(), what), strict=True):
        if values.setdefault(index, value) != value:
            raise ModelError(f"In {what}, {brief(key)} has two values: give it once.")
    return values


def _indexed(
    model: cp_model.CpModel, pairs: Iterable[tuple[Any, Any]], what: str
) -> Iterator[tuple[int, int]]:
    """Keys are variables, literals, or those of an assignment. Each value must be in its domain."""
    variables = model.proto.variables
    names = [variable.name for variable in variables]
    indices: dict[Any, int] = {key: index for index, own in enumerate(keys_of(names)) for key in (own, index)}
    for key, value in pairs:
        if not isinstance(value, int | np.integer | np.bool_):
            raise ModelError(f"In {what}, the value of {brief(key)} is {brief(value)}: give an integer.")
        if hasattr(key, "negated") and key.index < 0:
            key, value = key.negated(), 1 - int(value)
        if isinstance(key, cp_model.IntVar):
            _check_ownership(model, [key], what)
        elif key not in indices and key in names:
            raise ModelError(
                f"In {what}, several variables are named {brief(key)}: give the variable itself."
            )
        elif key not in indices:
            raise unknown(f"variable in {what},", key, filter(None, names))
        index = key.index if isinstance(key, cp_model.IntVar) else indices[key]
        ends = list(variables[index].domain)
        if not any(low <= value <= high for low, high in zip(ends[::2], ends[1::2], strict=True)):
            raise ModelError(f"In {what}, {brief(key)} cannot be {value}: its domain is {brief(ends)}.")
        yield index, int(value)


def hold_at(model: cp_model.CpModel, values: Mapping[int, int]) -> None:
    for index, value in values.items():
        domain = model.proto.variables[index].domain
        domain.clear()
        domain.extend([value, value])


def _clean_clone(model: cp_model.CpModel) -> cp_model.CpModel:
    clone = model.clone()
    if clone.has_objective():
        warn("The CpModel has an objective of its own, which is ignored: only the objectives given count.")
        clone.proto.clear_objective()
        clone.proto.clear_floating_point_objective()
    if fault := clone.validate():
        raise ModelError(f"The CpModel is invalid: {fault}")
    if assumptions := list(clone.proto.assumptions):
        clone.proto.assumptions.clear()
        clone.proto.constraints.add().bool_and.literals.extend(assumptions)
    return clone


def _form_in(model: cp_model.CpModel, expressions: Mapping[str, Any], name: str) -> LinearForm:
    what = f"The objective {brief(name)}"
    exact_form = expressions.exact_form(name) if isinstance(expressions, ExportedObjectives) else None
    form = exact_form or linear_form(expressions[name], what)
    _check_ownership(model, form.variables, what)
    return form


def _check_ownership(model: cp_model.CpModel, variables: Iterable[cp_model.IntVar], what: str) -> None:
    """CP-SAT would take another model's variable for whichever of this one's has the same index.

    That is right for a clone, which begins with the variables of its original.
    """
    shared: dict[int, tuple[Any, int]] = {}  # by the other model's identity, which holding it keeps unique
    for variable in variables:
        if (other := variable.model_proto) is model.proto:
            continue
        if id(other) not in shared:
            pairs = zip(model.proto.variables, other.variables, strict=False)
            shared[id(other)] = other, sum(1 for _ in takewhile(lambda pair: _could_be_one(*pair), pairs))
        if variable.index >= shared[id(other)][1]:
            raise ModelError(
                f"{what} uses {brief(variable)}, a variable of another model. "
                "Use this model's own, or those of the model that it was cloned from."
            )


def _could_be_one(first: Any, second: Any) -> bool:
    """A clone's domains may have been narrowed or widened."""
    if first.name or second.name:
        return bool(first.name == second.name)
    (low, high), (other_low, other_high) = _ends(first), _ends(second)
    return (low - other_low) * (high - other_high) <= 0


def _ends(variable: Any) -> tuple[int, int]:
    domain = variable.domain
    return domain[0], domain[len(domain) - 1]


def _objectives(forms: list[LinearForm], objectives: Objectives, model: cp_model.CpModel) -> list[Objective]:
    bounds = list(map(_ends, model.proto.variables))
    return [Objective(form, sign, bounds) for form, sign in zip(forms, objectives.signs, strict=True)]


def _integer_objectives(
    forms: list[LinearForm],
    objectives: Objectives,
    clone: cp_model.CpModel,
    budget: Budget,
    *,
    is_literal: bool,
) -> list[IntegerObjective]:
    """Loose bounds are tightened before they can cause any rounding or overflow."""

    def present_parts() -> list[Objective]:
        parts = _objectives(forms, objectives, clone)
        return parts if is_literal else [part.in_simple_fractions() for part in budget.polling(parts)]

    most, parts = MAX_TOTAL // len(forms), present_parts()
    scaled = [part.scaled(part.precise_denominator()) for part in budget.polling(parts)]
    strained = [
        part
        for part, integers in zip(parts, scaled, strict=True)
        if part.has_many_digits or integers.size > most
    ]
    if loose := {variable for part in strained for variable, reach in part.reach.items() if reach > 1}:
        tighten(clone, loose, budget)
        parts = present_parts()
        scaled = [part.scaled(part.precise_denominator()) for part in budget.polling(parts)]
    for name, part, integers in zip(objectives.names, parts, scaled, strict=True):
        if integers.size > most:
            variable = clone.proto.variables[index := part.heaviest_variable]
            raise ModelError(
                f"The costs of {brief(name)} are too large: with all their digits, the total could overflow "
                f"{most:.2e} steps. The variable {brief(variable.name or index)} weighs most, and may reach "
                f"{part.reach[index]:,}. Give it tighter bounds, or give the coefficients fewer digits."
            )
        warn_of_rounding(name, integers.denominator, integers.scale.error)
    return scaled


def _tie_variables(model: cp_model.CpModel, names: list[str], ties_over: Any) -> list[int] | None:
    if ties_over is None:
        chosen = [index for index, name in enumerate(names) if name] or list(range(len(names)))
    else:
        entries = list(entries_of(ties_over))
        variables = [v for entry in entries for v in linear_form(entry, "An entry of ties_over").variables]
        if entries and not variables:
            raise ModelError(f"ties_over is {brief(ties_over)}: give the model's variables, not numbers.")
        _check_ownership(model, variables, "ties_over")
        chosen = sorted({variable.index for variable in variables})
    return None if len(chosen) == len(names) else chosen


def entries_of(given: Any) -> Iterator[Any]:
    """What lists, mappings, arrays, series and frames hold, however nested, without empty cells."""
    if hasattr(given, "to_numpy") or isinstance(given, np.ndarray):
        given = np.asarray(given, object).ravel().tolist()
    if tool_of(given):
        yield given
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes | cp_model.LinearExpr):
        for entry in given.values() if isinstance(given, Mapping) else given:
            yield from entries_of(entry)
    elif isinstance(given, cp_model.LinearExpr) or not pd.isna(given):
        yield given
