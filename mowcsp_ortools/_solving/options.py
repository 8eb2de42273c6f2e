"""The options of a solve, checked once."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from threading import Event
from typing import Any, Literal, TypedDict

import numpy as np

from mowcsp_ortools._errors import ModelError, brief, unknown
from mowcsp_ortools._files.atomic import StrPath
from mowcsp_ortools._modelling.labels import unwrapped
from mowcsp_ortools._modelling.numbers import Number, check_integer, is_number
from mowcsp_ortools._modelling.objectives import PerObjective
from mowcsp_ortools._results.front import Front
from mowcsp_ortools._results.point import Point
from mowcsp_ortools._results.preferences import Preference
from mowcsp_ortools._scaling.question import Wanted
from mowcsp_ortools._solving.cores import usable_cores
from native_bnb.core.budget import Budget
from native_bnb.core.query import ALL_TIES
from native_bnb.core.run import Resources
from native_bnb.parallel.executors import ExecutorRemote

BACKENDS = ("auto", "native", "cpsat", "reference")
Assignments = Front | Point | Mapping[Any, Any] | Iterable[Point | Mapping[Any, Any]]


class SolveOptions(TypedDict, total=False):
    """The keyword arguments of `solve`, for type checkers and editors."""

    backend: Literal["auto", "native", "cpsat", "reference"] | str
    l: PerObjective | None
    s: Number | None
    ties: bool | int
    warm_start: Assignments | None
    time_limit: float | None
    cancel: Event | None
    workers: int | None
    seed: int
    memory_limit: int
    tolerance: PerObjective | str | Sequence[Number | str | None] | Mapping[str, Number | str | None] | None
    fixed: Mapping[Any, Any] | None
    forbidden: Mapping[Any, Any] | None
    stop_when: Callable[[Front], object] | None
    progress: bool | None
    on_point: Callable[[Point], object] | None
    executor: Any
    checkpoint: StrPath | None
    checkpoint_interval: float
    prefer: Preference | None
    cpsat_parameters: Any


@dataclass(frozen=True)
class Options:
    backend: str = "auto"
    l: Any = None
    s: Any = None
    ties: Any = False
    warm_start: Any = None
    time_limit: Any = None
    cancel: Any = None
    workers: Any = None
    seed: Any = 0
    memory_limit: Any = 2**30
    tolerance: Any = None
    fixed: Any = None
    forbidden: Any = None
    stop_when: Any = None
    progress: Any = None
    on_point: Any = None
    executor: Any = None
    checkpoint: Any = None
    checkpoint_interval: Any = 10.0
    prefer: Preference | None = None
    cpsat_parameters: str = ""  # the safe ones, in CP-SAT's text format

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        names = [field.name for field in fields(cls)]
        for name in given:
            if name not in names:
                raise TypeError(str(unknown("option", name, names)))
        chosen = {name: value for name, value in given.items() if value is not None}
        chosen |= {name: unwrapped(chosen[name]) for name in ("fixed", "forbidden") if name in chosen}
        if "cpsat_parameters" in chosen:
            from mowcsp_ortools._cpsat import parameters

            chosen["cpsat_parameters"] = parameters.checked(chosen["cpsat_parameters"])
        return cls(**chosen)

    def __post_init__(self) -> None:
        if not isinstance(self.backend, str) or self.backend not in BACKENDS:
            raise unknown("backend", self.backend, BACKENDS)
        if not isinstance(self.ties, bool | np.bool_):
            check_integer("ties", self.ties, 1, "True, False or a positive integer")
        for option in ("time_limit", "checkpoint_interval"):
            if (seconds := getattr(self, option)) is not None and not (
                is_number(seconds) and float(seconds) >= 0
            ):
                raise ModelError(f"{option} is {brief(seconds)}: give seconds, 0 or more.")
        if self.workers is not None:
            check_integer("workers", self.workers, 1, "a positive integer, or None for all cores")
        check_integer("seed", self.seed, 0, "an integer, 0 or more")
        check_integer("memory_limit", self.memory_limit, 1, "a number of bytes, as an integer")
        self._check_kinds()
        for option in ("tolerance", "checkpoint"):
            if self.prefer is not None and getattr(self, option) is not None:
                raise ModelError(f"prefer cannot be combined with {option}: leave one out.")
        if self.executor is not None and self.backend == "reference":
            raise ModelError("The reference back end cannot use an executor: leave one out.")

    def _check_kinds(self) -> None:
        for option, is_right, wanted in (
            ("prefer", isinstance(self.prefer, Preference), "a Lexicographic, a WeightedSum or a Nearest"),
            ("progress", isinstance(self.progress, bool), "True, False or None"),
            ("on_point", callable(self.on_point), "a function that takes a Point"),
            ("stop_when", callable(self.stop_when), "a function that takes a Front"),
            ("cancel", callable(getattr(self.cancel, "is_set", None)), "a threading.Event"),
            ("fixed", isinstance(self.fixed, Mapping), "a mapping, {variable: value}"),
            ("forbidden", isinstance(self.forbidden, Mapping), "a mapping, {variable: values}"),
            ("executor", hasattr(self.executor, "submit"), "a Dask client or a concurrent.futures.Executor"),
            ("checkpoint", isinstance(self.checkpoint, str | os.PathLike), "the path of a file"),
        ):
            if not is_right and getattr(self, option) is not None:
                raise ModelError(f"{option} is {brief(getattr(self, option))}: give {wanted}.")

    @property
    def named_backend(self) -> str:
        """For the stats of a solve that ends before "auto" has chosen."""
        return "native" if self.backend == "auto" else self.backend

    @property
    def wanted(self) -> Wanted:
        if isinstance(self.ties, bool | np.bool_):
            return Wanted(self.l, self.s, self.tolerance, ALL_TIES if self.ties else 1)
        return Wanted(self.l, self.s, self.tolerance, min(int(self.ties), ALL_TIES))

    @property
    def seconds(self) -> float:
        return math.inf if self.time_limit is None else float(self.time_limit)

    @property
    def is_cancelled(self) -> Callable[[], bool]:
        return bool if self.cancel is None else self.cancel.is_set

    @property
    def may_stop_early(self) -> bool:
        return any(option is not None for option in (self.time_limit, self.cancel, self.stop_when))

    def new_budget(self) -> Budget:
        is_repeatable = self.workers == 1 and self.seconds == math.inf and self.executor is None
        return Budget(
            self.seconds, int(self.memory_limit), is_repeatable=is_repeatable, is_cancelled=self.is_cancelled
        )

    def resources(self, budget: Budget) -> Resources:
        workers = int(self.workers or usable_cores())
        remote = None
        if self.executor is not None:  # the standard executors do not make their size public
            remote = ExecutorRemote(
                self.executor, int(self.workers or getattr(self.executor, "_max_workers", workers))
            )
        has_file = self.checkpoint is not None
        return Resources(budget, workers, int(self.seed), remote, is_saved=has_file, is_checkpointed=has_file)
