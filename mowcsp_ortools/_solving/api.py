"""The calls that solve."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from mowcsp_ortools._errors import ModelError
from mowcsp_ortools._foreign.tools import tool_of
from mowcsp_ortools._model import Model, check_model
from mowcsp_ortools._modelling.domains import Domain
from mowcsp_ortools._results.front import Front
from mowcsp_ortools._scaling.freeze import freeze
from mowcsp_ortools._scaling.views import View
from mowcsp_ortools._solving.assignments import assignments_of
from mowcsp_ortools._solving.graph_instance import GraphInstance
from mowcsp_ortools._solving.history import History
from mowcsp_ortools._solving.options import Options, SolveOptions
from mowcsp_ortools._solving.pipeline import solve_instance
from native_bnb.core.budget import Budget


def solve(model: Model, **options: Unpack[SolveOptions]) -> Front:
    """Finds every best trade-off of a model, within the bounds `l` and `s`.

    Parameters
    ----------
    model
        It is not changed.
    backend
        "auto" (default), "native", "cpsat", or "reference" for the paper's algorithm in plain Python.
    l
        The worst acceptable value of each objective, inclusive: one number, a sequence with None for no
        bound, or a mapping from names.
    s
        The largest acceptable sum of all objectives, inclusive. None of them may be maximised.
    fixed
        `{variable: value}`, for this call only. For a CpModel the keys are variables or their names.
    forbidden
        `{variable: values}`, which are withdrawn for this call only. The keys are as for `fixed`.
    ties
        False (default) for one assignment per point, True for all, or the most wanted per point.
    warm_start
        An earlier `Front`, or assignments. It never changes which points a finished solve returns.
    time_limit
        Seconds for the whole call, apart from compiling the native back end on first use.
    cancel
        A `threading.Event`. Once another thread sets it, the call ends as it would at a time limit.
    tolerance
        Per objective, like `l`: return a small front, such that every Pareto point is within this much of
        one of its points or worse than one. "5%" is a share of the Pareto point's own size.
    prefer
        A `Lexicographic`, `WeightedSum` or `Nearest`, to get one Pareto point instead of the front.
    workers
        The number of threads. By default, the cores that this process may use, within any CPU quota.
        With 1 and no time limit, a `seed` gives the same assignments every time.
    seed
        For the heuristics. The points of a complete front do not depend on it.
    progress
        Whether to show a progress bar. By default, for long solves on a terminal or in a notebook.
    on_point
        Called in this thread with each point found, once. A later point may dominate it. Under `prefer`,
        only with those that are preferred to the ones before.
    stop_when
        Called in this thread with the front so far, when that has changed and at least about once a second.
        True ends the solve as "partial".
    executor
        A Dask client or any `concurrent.futures.Executor`, to work on instead of threads.
    checkpoint
        A file to save progress to and resume from.
    checkpoint_interval
        The most seconds between saves, 10 by default.
    memory_limit
        Bytes for all that the solve builds from the model, 1 GiB by default.
    cpsat_parameters
        A mapping or a `SatParameters`. Those not known to be safe for proofs are set aside with a warning.

    Returns
    -------
    Front
        The points in ascending order of costs. Its `status` says what has been proven.

    Raises
    ------
    ModelError
        If an option is wrong or the costs would overflow.
    Interrupted
        On Ctrl-C, with what was found.
    SolveError
        If a back end fails, with what was found.

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> model = mo.Model(["cost", "risk"])
    >>> model.add_variable("route", ["road", "rail", "air"])
    >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
    >>> mo.solve(model).costs
    [(1, 8), (2, 3), (9, 1)]
    >>> mo.solve(model, l={"risk": 5}, forbidden={"route": ["air"]}).costs
    [(2, 3)]
    """
    return _solve(model, Options.of(options), None)


def _solve(model: Model, options: Options, history: History | None) -> Front:
    def prepare(budget: Budget, version: int | None = None) -> GraphInstance:
        narrowed = model._narrowed(allowed, budget)
        return GraphInstance.of(freeze(narrowed, budget, is_literal=bool(version)))

    check_model(model)
    allowed = model._allowed_positions(options.fixed, options.forbidden)
    return solve_instance(model._objectives, prepare, _as_the_model_spells(allowed, options), history)


def _as_the_model_spells(allowed: Mapping[Domain, list[int]], options: Options) -> Options:
    """The same `fixed` and `forbidden`, for the front to keep."""
    fixed = {}
    forbidden = {}
    for domain, positions in allowed.items():
        if positions and domain.variable in (options.fixed or ()):
            fixed[domain.variable] = domain.values[positions[0]]
        else:
            forbidden[domain.variable] = [domain.values[k] for k in np.delete(range(len(domain)), positions)]
    return replace(options, fixed=fixed, forbidden=forbidden)


def solve_cp_model(
    cp_model: Any,
    objectives: Mapping[str, Any],
    *,
    maximize: Iterable[str] = (),
    ties_over: Any = None,
    **options: Unpack[SolveOptions],
) -> Front:
    """Finds every best trade-off of a CP-SAT model, which is not changed.

    A model with only linear, Boolean, table and all-different constraints can also go to the native back end.

    Parameters
    ----------
    cp_model
        Any `CpModel`, or a CPMpy model. Its hints are used, and its objective is ignored with a warning.
    objectives
        A linear expression for each name. Float coefficients are scaled exactly. In CPMpy it need not be
        linear.
    maximize
        The objectives to maximise. The others are minimised.
    ties_over
        The variables in which tied assignments must differ, in lists, mappings, arrays, series or frames,
        nested in any way. By default, those that have a name.
    **options
        Those of `solve`.

    Returns
    -------
    Front
        Assignments are keyed by the variables' names, and `Point.value` takes the model's expressions.

    Examples
    --------
    >>> from ortools.sat.python import cp_model
    >>> import mowcsp_ortools as mo
    >>> model = cp_model.CpModel()
    >>> vans = model.new_int_var(1, 3, "vans")
    >>> mo.solve_cp_model(model, {"cost": 5 * vans, "reach": vans}, maximize=["reach"]).costs
    [(5, 1), (10, 2), (15, 3)]
    """
    return _solve_cp_model(cp_model, objectives, maximize, ties_over, Options.of(options), None)


def _solve_cp_model(
    model: Any, expressions: Any, maximize: Any, ties_over: Any, options: Options, history: History | None
) -> Front:
    from mowcsp_ortools._cpsat.user_model import Restrictions, normalised, objectives_of
    from mowcsp_ortools._solving.cp_instance import CpInstance

    view = None
    if tool_of(model) == "cpmpy":
        model, expressions, ties_over, options, view = _from_cpmpy(model, expressions, ties_over, options)
    objectives = objectives_of(model, expressions, maximize)
    if options.backend == "reference":
        raise ModelError("The reference back end cannot solve a CpModel: leave backend out.")
    if options.backend == "auto" and options.cpsat_parameters:  # they say how this user wants it solved
        options = replace(options, backend="cpsat")

    def prepare(budget: Budget, version: int | None = None) -> CpInstance:
        if options.warm_start is not None:  # which must be kept, however large the model
            budget = budget.without_deadline()
        program, legend = normalised(
            model,
            expressions,
            objectives,
            ties_over,
            Restrictions(options.fixed, options.forbidden),
            budget,
            version=version,
        )
        return CpInstance(program, replace(legend, view=view))

    return solve_instance(objectives, prepare, options, history)


def _from_cpmpy(
    model: Any, expressions: Any, ties_over: Any, options: Options
) -> tuple[Any, Any, Any, Options, View]:
    """The same arguments for CP-SAT, and the way back to the user's variables."""
    from mowcsp_ortools._cpsat.user_model import entries_of
    from mowcsp_ortools._foreign.from_cpmpy import translated

    own = translated(model, expressions)

    def restated(assignment: Mapping[Any, Any]) -> dict[Any, Any]:
        return {own.counterpart(key): value for key, value in assignment.items()}

    start = options.warm_start
    if start is not None and not isinstance(start, Front):
        start = list(map(restated, assignments_of(start, "warm_start")))
    fixed, forbidden = (restated(own or {}) for own in (options.fixed, options.forbidden))
    options = replace(options, fixed=fixed, forbidden=forbidden, warm_start=start)
    ties_over = None if ties_over is None else list(map(own.counterpart, entries_of(ties_over)))
    view = View(
        tuple(own.variables), np.array([variable.index for variable in own.variables.values()], np.int64)
    )
    return own.model, own.objectives, ties_over, options, view


def solve_mip(
    model: Any,
    objectives: Mapping[str, Any] | None = None,
    *,
    maximize: Iterable[str] = (),
    **options: Unpack[SolveOptions],
) -> Front:
    """Finds the best trade-offs of a linear program, which is not changed.

    The front is exact if every variable is an integer, or is determined by integers through equations.
    Otherwise it is found in floating point and is at best "approximate": every Pareto point is within
    `tolerance` of one of its points, by default 1% of each objective's range over the front.

    Parameters
    ----------
    model
        A model of OR-Tools' MathOpt, PuLP or Pyomo; or the path of an LP or MPS file, or a list of paths to
        files that differ only in their objectives.
    objectives
        A linear expression of that tool for each name. By default, the model's own objectives.
    maximize
        The objectives to maximise, beside those that the model says so of. A mapping from names to True or
        False can also minimise one.
    **options
        Those of `solve`.

    Returns
    -------
    Front
        Assignments are keyed by the variables' names, and `Point.value` takes the tool's expressions.

    Raises
    ------
    ModelError
        If an objective is unbounded, or a part of the model is not linear.

    Examples
    --------
    >>> from ortools.math_opt.python import mathopt
    >>> import mowcsp_ortools as mo
    >>> model = mathopt.Model()
    >>> vans = model.add_integer_variable(lb=1, ub=3, name="vans")
    >>> mo.solve_mip(model, {"cost": 5 * vans, "reach": vans}, maximize=["reach"]).costs
    [(5, 1), (10, 2), (15, 3)]
    """
    return _solve_mip(model, objectives, maximize, Options.of(options), None)


def _solve_mip(
    model: Any, objectives: Any, maximize: Any, options: Options, history: History | None
) -> Front:
    from mowcsp_ortools._solving.programs import solve_program

    return solve_program(model, objectives, maximize, options, history)


class Session:
    """Solves a changing problem again and again, remembering what makes the next solve quicker.

    It takes the same model edited, or a new one whose variables and values are matched by name. A complete
    front has the same points as it would without a session.

    Parameters
    ----------
    **options
        Those of `solve`, for every call.

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> model = mo.Model(["cost", "risk"])
    >>> model.add_variable("route", ["road", "rail", "air"])
    >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
    >>> session = mo.Session(l={"cost": 5})
    >>> session.solve(model).costs
    [(1, 8), (2, 3)]
    >>> model.set_domain("route", ["rail", "air"])
    >>> session.solve(model).costs
    [(2, 3)]
    """

    def __init__(self, **options: Unpack[SolveOptions]) -> None:
        Options.of(options)
        self._options = options
        self._history = History()

    def solve(self, model: Model, **options: Unpack[SolveOptions]) -> Front:
        """Solves a model as it is now.

        Parameters
        ----------
        model
            The model, which is not changed.
        **options
            Those of `solve`. They override the session's for this call.

        Returns
        -------
        Front
            As without a session.
        """
        return _solve(model, self._with(options), self._history)

    def solve_cp_model(
        self,
        cp_model: Any,
        objectives: Mapping[str, Any],
        *,
        maximize: Iterable[str] = (),
        ties_over: Any = None,
        **options: Unpack[SolveOptions],
    ) -> Front:
        """Solves a CP-SAT model. Variables are matched by name, and those without a unique one by index.

        Parameters
        ----------
        cp_model, objectives, maximize, ties_over
            As for `solve_cp_model`.
        **options
            Those of `solve`. They override the session's for this call.

        Returns
        -------
        Front
            As without a session.
        """
        return _solve_cp_model(cp_model, objectives, maximize, ties_over, self._with(options), self._history)

    def solve_mip(
        self,
        model: Any,
        objectives: Mapping[str, Any] | None = None,
        *,
        maximize: Iterable[str] = (),
        **options: Unpack[SolveOptions],
    ) -> Front:
        """Solves a linear program. Variables are matched by name.

        Parameters
        ----------
        model, objectives, maximize
            As for `solve_mip`.
        **options
            Those of `solve`. They override the session's for this call.

        Returns
        -------
        Front
            As without a session.
        """
        return _solve_mip(model, objectives, maximize, self._with(options), self._history)

    def _with(self, options: Mapping[str, Any]) -> Options:
        return Options.of({**self._options, **options})
