"""The calls that solve."""

from dataclasses import replace
from typing import Any, Unpack

from mowcsp_ortools._errors import Interrupted, ModelError, brief
from mowcsp_ortools._modelling.model import Model
from mowcsp_ortools._results.front import Front
from mowcsp_ortools._scaling.freeze import freeze
from mowcsp_ortools._solving.graph_subject import GraphSubject
from mowcsp_ortools._solving.options import Options, SolveOptions
from mowcsp_ortools._solving.pipeline import solve_subject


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
    ties
        False (default) for one assignment per point, True for all, or the most wanted per point.
    warm_start
        An earlier `Front`, or assignments. It never changes which points a finished solve returns.
    time_limit
        Seconds for the whole call, apart from compiling the kernels on first use.
    workers
        The number of threads. By default, the cores that this process may use.
    seed
        For the heuristics. The points of a complete front do not depend on it.
    memory_limit
        Bytes for the front and the native engine's tables, 1 GiB by default.

    Raises
    ------
    ModelError
        If an option is wrong or the costs would overflow.
    Interrupted
        On Ctrl-C, with what was found.
    SolveError
        If a back end fails, with what was found.
    """
    return _solve(model, Options.of(options))


def _solve(model: Model, options: Options) -> Front:
    check_model(model)
    return solve_subject(model._objectives, lambda: GraphSubject(freeze(model)), options)


def check_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise ModelError(
            f"The model is {brief(model)}: give a Model. Model.from_graph makes one from a graph."
        )


class Session:
    """Solves a changing problem again and again, remembering what makes the next solve quicker.

    It takes the same model edited, or a new one whose variables and values are matched by name. The points
    are always those of a solve from nothing. The options are those of `solve`.
    """

    def __init__(self, **options: Unpack[SolveOptions]) -> None:
        Options.of(options)
        self._options = options
        self._last: Front | None = None

    def solve(self, model: Model, **options: Unpack[SolveOptions]) -> Front:
        """Solves the model as it is now. Options given here override the session's for this call."""
        chosen = Options.of({**self._options, **options})
        if self._last and "warm_start" not in options:
            chosen = replace(chosen, warm_start=self._last)
        try:
            self._last = _solve(model, chosen)
        except Interrupted as interrupt:
            self._last = interrupt.front or self._last
            raise
        return self._last
