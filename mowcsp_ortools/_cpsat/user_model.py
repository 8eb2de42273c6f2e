"""A user's own CpModel, checked and normalised. Only a clone is ever read closely or changed."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from mowcsp_ortools._cpsat.export import ExportedObjectives
from mowcsp_ortools._cpsat.expressions import LinearForm, linear_form
from mowcsp_ortools._cpsat.program import MAX_ACTIVITY, NO_VALUE, Costs, Program
from mowcsp_ortools._errors import ModelError, brief, warn
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._results.contents import Legend
from mowcsp_ortools._scaling.integers import check_span, common_denominator, warn_of_rounding
from mowcsp_ortools._scaling.scale import Scale
from native_bnb.problem import MAX_TOTAL, Array


class WholeSolutions:
    """Rows hold every variable's value, so that any expression can be evaluated later."""

    def rows(self, solutions: Array) -> Array:
        return solutions

    def hint(self, row: Array) -> tuple[list[int], list[int]]:
        given = np.flatnonzero(row != NO_VALUE)
        return given.tolist(), row[given].tolist()


class _Objective(NamedTuple):
    coefficients: dict[int, int]  # by variable
    least: int  # of their weighted sum
    span: int
    activity: int
    scale: Scale


def normalised(
    model: cp_model.CpModel, expressions: Mapping[str, Any], objectives: Objectives, ties_over: Any
) -> tuple[Program, Legend]:
    clone = _clean_clone(model)
    variables = list(clone.proto.variables)
    bounds = [(domain[0], domain[len(domain) - 1]) for domain in (v.domain for v in variables)]
    parts = [
        _integer_objective(_form_in(model, expressions, name), bounds, name, sign, len(objectives))
        for name, sign in zip(objectives.names, objectives.signs, strict=True)
    ]
    used = sorted({variable for part in parts for variable in part.coefficients})
    matrix = [[part.coefficients.get(variable, 0) for part in parts] for variable in used]
    costs = Costs(
        np.array(used, np.int64),
        np.array(matrix, np.int64).reshape(len(used), len(parts)),
        np.array([-part.least for part in parts], np.int64),
        [part.activity for part in parts],
    )
    names = [variable.name for variable in variables]
    counts = Counter(names)
    keys = tuple(name if name and counts[name] == 1 else index for index, name in enumerate(names))
    legend = Legend(objectives, tuple(p.scale for p in parts), np.array([p.span for p in parts]), keys, None)
    return Program(clone, costs, WholeSolutions(), _tie_variables(model, names, ties_over)), legend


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
    """CP-SAT would take another model's variable for whichever of this one's has the same index."""
    for variable in variables:
        if variable.model_proto is not model.proto:
            raise ModelError(
                f"{what} uses {brief(variable)}, a variable of another model. "
                "For a clone, fetch its own variables with get_int_var_from_proto_index."
            )


def _integer_objective(
    form: LinearForm, bounds: list[tuple[int, int]], name: str, sign: int, m: int
) -> _Objective:
    terms = {v.index: sign * c for v, c in zip(form.variables, form.coefficients, strict=True) if c}
    fixed = {v: terms.pop(v) * bounds[v][0] for v in list(terms) if bounds[v][0] == bounds[v][1]}
    constant = sign * form.constant + sum(fixed.values())
    reach = {variable: max(map(abs, bounds[variable])) for variable in terms}
    total = sum((abs(Fraction(c)) * reach[variable] for variable, c in terms.items()), Fraction(0))
    denominator, _ = common_denominator({coefficient.denominator for coefficient in terms.values()}, total)
    scaled = {variable: round(coefficient * denominator) for variable, coefficient in terms.items()}
    error = sum((abs(Fraction(scaled[v], denominator) - terms[v]) * reach[v] for v in terms), Fraction(0))
    warn_of_rounding(name, denominator, error)
    step = math.gcd(*scaled.values()) or 1
    coefficients = {variable: coefficient // step for variable, coefficient in scaled.items()}
    ends = [sorted(c * bound for bound in bounds[variable]) for variable, c in coefficients.items()]
    least, span = sum(low for low, _ in ends), sum(high - low for low, high in ends)
    activity = sum(max(-low, high) for low, high in ends)
    check_span(max(span, activity * MAX_TOTAL // MAX_ACTIVITY), name, m)
    finer = (constant * denominator).denominator  # the constant never reaches the solver, so it stays exact
    offset = int((constant * denominator + least * step) * finer)
    scale = Scale(sign, offset, step * finer, denominator * finer, form.is_integral, error)
    return _Objective(coefficients, least, span, activity, scale)


def _tie_variables(model: cp_model.CpModel, names: list[str], ties_over: Any) -> list[int] | None:
    if ties_over is None:
        chosen = [index for index, name in enumerate(names) if name] or list(range(len(names)))
    else:
        if not isinstance(ties_over, Iterable) or isinstance(ties_over, str | cp_model.LinearExpr):
            raise ModelError(f"ties_over is {brief(ties_over)}: give a list of the model's variables.")
        given = ties_over.values() if isinstance(ties_over, Mapping) else ties_over
        variables = [v for entry in given for v in linear_form(entry, "An entry of ties_over").variables]
        _check_ownership(model, variables, "ties_over")
        chosen = sorted({variable.index for variable in variables})
    return None if len(chosen) == len(names) else chosen
