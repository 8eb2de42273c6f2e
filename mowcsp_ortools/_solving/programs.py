"""From what `solve_mip` is given to an instance: an exact one if there can be one."""

import math
import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mowcsp_ortools._errors import ModelError, brief, warn
from mowcsp_ortools._foreign.linear_programs import LinearProgram
from mowcsp_ortools._foreign.reading import ProgramReader, goals_of
from mowcsp_ortools._foreign.tools import adapter_for, key_of, tool_of
from mowcsp_ortools._formats.objectives import overruled
from mowcsp_ortools._formats.reading import read_program
from mowcsp_ortools._mip import exact
from mowcsp_ortools._mip.bounding import bound_by_rows, bound_integers
from mowcsp_ortools._mip.oracle import ScaledProgram
from mowcsp_ortools._mip.relaxations import Relaxations
from mowcsp_ortools._mip.restricting import WHOLE, restrict
from mowcsp_ortools._modelling.numbers import Exact, infinity_sign, intended, is_number
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._results.front import Front
from mowcsp_ortools._scaling.legend import Legend
from mowcsp_ortools._scaling.question import limits_of, one_each
from mowcsp_ortools._scaling.scale import Scale
from mowcsp_ortools._solving.assignments import assignments_of
from mowcsp_ortools._solving.cp_instance import CpInstance
from mowcsp_ortools._solving.history import History
from mowcsp_ortools._solving.instance import Instance
from mowcsp_ortools._solving.mip_instance import MipInstance
from mowcsp_ortools._solving.options import Options
from mowcsp_ortools._solving.pipeline import solve_instance
from native_bnb.core.budget import Budget
from native_bnb.core.problem import MAX_TOTAL, Array


def solve_program(model: Any, given: Any, maximize: Any, options: Options, history: History | None) -> Front:
    start = time.monotonic()
    if (tool := tool_of(model)) and tool != "cpmpy":
        adapter = adapter_for(tool)
        goals = goals_of(model, adapter, given)
        senses = [(goal.name, goal.is_maximized) for goal in goals]
        read = partial(ProgramReader(model, adapter).read, goals)
    else:
        program = _from_files(model, given)
        senses = [(str(row.name), row.is_maximized) for row in program.objectives]
        read = partial(LinearProgram.copy, program)
    own = Objectives.of([name for name, _ in senses], [name for name, is_maximized in senses if is_maximized])
    objectives = overruled(own, maximize, warn)
    if options.backend == "reference":
        raise ModelError("The reference back end cannot solve a linear program: leave backend out.")
    if options.time_limit is not None:
        options = replace(options, time_limit=max(options.seconds - (time.monotonic() - start), 0))
    if options.warm_start is not None and not isinstance(options.warm_start, Front):
        options = replace(
            options, warm_start=list(map(_by_name, assignments_of(options.warm_start, "warm_start")))
        )

    def prepare(budget: Budget, version: int | None = None) -> Instance:
        if options.warm_start is not None:  # which must be kept, however large the model
            budget = budget.without_deadline()
        return _instance(read(budget), objectives, options, budget)

    return solve_instance(objectives, prepare, options, history)


def _from_files(model: Any, objectives: Any) -> LinearProgram:
    if isinstance(model, LinearProgram):  # the command line has read it
        return model
    paths = model if isinstance(model, Sequence) and not isinstance(model, str) else [model]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise ModelError(
            f"The model is {brief(model)}: give one of MathOpt, PuLP or Pyomo, or the path of an LP or MPS "
            "file. A CpModel or a CPMpy model goes to solve_cp_model, and a Model to solve."
        )
    if objectives is not None:
        raise ModelError("A file has its own objectives: leave objectives out.")
    return read_program(paths)


def _by_name(assignment: Mapping[Any, Any]) -> dict[Any, Any]:
    def tidied(value: Any) -> Any:
        is_whole = is_number(value) and math.isfinite(value) and abs(value - round(value)) < WHOLE
        return round(value) if is_whole else value

    names = {getattr(key, "name", None) for key in assignment} - {""}
    return {key_of(key, names): tidied(value) for key, value in assignment.items()}


def _instance(program: LinearProgram, objectives: Objectives, options: Options, budget: Budget) -> Instance:
    for row, sign in zip(program.objectives, objectives.signs, strict=True):
        row.is_maximized = sign < 0
    for column in (column for column in program.columns.values() if column.is_integer):
        column.round_inwards()
    program.drop_free_rows()
    holes = restrict(program, options.fixed or {}, options.forbidden or {})
    l = limits_of(options.l, objectives)
    has_ties = options.wanted.ties > 1
    reduced = exact.reduced(program, budget)
    if holes:  # no argument for a bound would hold, beyond what the rows imply
        if not reduced or bound_by_rows(reduced.program):
            raise ModelError(
                f"forbidden leaves a hole in the range of {brief(next(iter(holes)))}, which needs a "
                "program of bounded integers: state that with a binary variable instead."
            )
    elif not reduced:
        return _in_floating_point(program, objectives, l, options, "it has continuous variables", budget)
    elif endless := bound_integers(reduced.program, _limits(reduced.program, l), budget, keeps_ties=has_ties):
        reason = f"no bound is known for {brief(endless[0])}"
        instance = _in_floating_point(program, objectives, l, options, reason, budget)
        warn(f"The front is approximate, since {reason}: give the variable bounds to get the exact one.")
        return instance
    return CpInstance(*exact.encoded(reduced, objectives, holes, budget))


def _limits(program: LinearProgram, l: Sequence[Exact | None]) -> Array:
    """On the objectives' terms, once they are minimised."""
    return np.array(
        [
            math.inf
            if worst is None
            else float(min(max(row.sign * (worst - row.constant), -(10**19)), 10**19))
            for row, worst in zip(program.objectives, l, strict=True)
        ]
    )


def _in_floating_point(
    program: LinearProgram,
    objectives: Objectives,
    l: Sequence[Exact | None],
    options: Options,
    reason: str,
    budget: Budget,
) -> MipInstance:
    given = {
        "backend": options.backend != "auto",
        "ties": options.wanted.ties > 1,
        "checkpoint": options.checkpoint is not None,
        "executor": options.executor is not None,
        "cpsat_parameters": options.cpsat_parameters,
    }
    for option in filter(given.get, given):
        raise ModelError(f"The program is solved in floating point, since {reason}: leave {option} out.")
    relaxations = Relaxations(program, _limits(program, l), budget)
    scales = relaxations.scales()
    ranges = _ranges(scales, options.s)
    steps = np.array([float(scale.unit) for scale in scales])
    zeros = np.array(
        [float(scale.position(row.constant)) for scale, row in zip(scales, program.objectives, strict=True)]
    )
    continuous = frozenset(np.flatnonzero(~relaxations.matrix.is_integer).tolist())
    legend = Legend(objectives, scales, ranges, tuple(program.columns), None, continuous)
    lacks_tolerance = np.array(
        [own is None for own in one_each(options.tolerance, objectives, "The tolerance")]
    )
    return MipInstance(
        ScaledProgram(relaxations.matrix, steps, zeros, ranges, relaxations.roundings),
        legend,
        lacks_tolerance,
    )


def _ranges(scales: Sequence[Scale], s: Any) -> Array:
    """No bound is known, so they are as wide as can be. With `s` they are less, so that its sum fits."""
    widest = MAX_TOTAL // 4 // len(scales)
    if not is_number(s) or infinity_sign(s):
        return np.full(len(scales), widest)
    room = max(intended(s, "s") - sum(scale.exact(0) for scale in scales), 0)
    return np.array([min(math.ceil(2 * room / scale.unit) + 1, widest) for scale in scales])
