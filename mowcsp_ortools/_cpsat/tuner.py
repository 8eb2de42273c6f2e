"""Chooses CP-SAT's parameters by timing them on the model at hand.

No one set suits all models, and the wrong one can be a hundred times slower. A first guess comes from the
model's constraints. It loses its place to another set that finishes a box that it could not, or that
repeats its boxes much faster.
"""

import math
from collections.abc import Mapping
from typing import Any

from ortools.sat.python import cp_model

from mowcsp_ortools._cpsat.parameters import CORES
from mowcsp_ortools._cpsat.tasks import Call, Verdict
from native_bnb.core.warm_start import Work

# Most calls are brief, and then presolve, cuts and inprocessing cost more than they save.
_LEAN = {
    "cp_model_presolve": False,
    "symmetry_level": 0,
    "cp_model_probing_level": 0,
    "use_sat_inprocessing": False,
}
_PLAIN_LP = {**_LEAN, "linearization_level": 2, "cut_level": 0}

PROFILES: Mapping[str, Mapping[str, Any]] = {
    "plain LP": _PLAIN_LP,
    "LP branching": {**_PLAIN_LP, "search_branching": cp_model.LP_SEARCH, "add_lp_constraints_lazily": False},
    "lean cores": {**_LEAN, **CORES},
    "cores": CORES,
    "defaults": {},
    "no LP": {**_LEAN, "linearization_level": 0},
    "cuts": {"linearization_level": 2},
}

_FIRST_PATIENCE = 0.5  # seconds
_TRIAL_SHARE = 0.05  # of the solving time
_QUIET_SECONDS = 0.1  # of solving time before the first trial
_CLEAR_WIN = 0.6  # a challenger's time over the favourite's


class Tuner:
    def __init__(self, model: cp_model.CpModel, favourite: str | None, *, may_limit: bool) -> None:
        """Without `may_limit`, calls get no time limit and no trials are made."""
        self._ranking = list(PROFILES)
        self.is_logic = _is_logic(model.proto.constraints)
        if favourite and favourite in PROFILES:
            self._promote(favourite)
        elif self.is_logic:
            for profile in ("no LP", "cores", "lean cores"):
                self._promote(profile)
        elif not all(map(_is_linear, model.proto.constraints)):
            self._promote("defaults")
        self._for_boxes: str | None = None  # the favourite, while calls are outside cones
        self._patience = _FIRST_PATIENCE if may_limit else math.inf
        self._rescues = 0
        self._solving_seconds = self._trial_seconds = 0.0
        self._trials = 0
        self._leading = ""
        self._has_proven = False

    @property
    def favourite(self) -> str:
        return self._ranking[0]

    @property
    def is_stuck(self) -> bool:
        """Whether calls are running out of time, so that spare threads should try other sets."""
        return self._rescues > 0

    @property
    def has_tried_all(self) -> bool:
        """Whether no set has finished a box at the first try."""
        return self._rescues >= len(self._ranking)

    def saved(self) -> Work:
        """A run that ends before any call does counts as stuck, so that the next tries another set."""
        rescues = self._rescues or int(not self._has_proven)
        return {"rescues": rescues, "patience": self._patience if self._patience < math.inf else 0}

    def resume(self, saved: Work) -> None:
        self._rescues, self._patience = saved["rescues"], max(self._patience, saved["patience"])

    def equip(self, task: Call) -> Call:
        if (task.tips is None) != (self._for_boxes is None):  # an LP sees nothing of the clauses for cones
            profile, self._for_boxes = (
                (self._for_boxes, None) if self._for_boxes else ("no LP", self.favourite)
            )
            self._promote(profile)
            self._rescues = 0
        rounds, place = divmod(self._rescues, len(self._ranking))
        self._rescues += self.is_stuck
        return _with(task, self._ranking[place], self._patience * 4 ** min(rounds, 30))

    def record(self, task: Call, verdict: Verdict) -> Call | None:
        """Learns from a call. May return a trial: the same box again, with another set."""
        self._solving_seconds += verdict.seconds
        if verdict.proof is None:
            self._rescues = max(self._rescues, 1)
            return None
        self._has_proven = True
        if self.is_stuck and task.seconds >= self._patience:
            self._promote(task.profile)
            self._rescues = 0
        self._patience = max(self._patience, 5 * verdict.seconds)
        if self._patience == math.inf:
            return None
        if not self._leading and self._trial_seconds > _TRIAL_SHARE * (
            self._solving_seconds - _QUIET_SECONDS
        ):
            return None
        self._trials += not self._leading
        challenger = self._leading or self._ranking[1 + (self._trials - 1) % (len(self._ranking) - 1)]
        self._trial_seconds += _CLEAR_WIN * verdict.seconds
        return _with(task, challenger, _CLEAR_WIN * verdict.seconds)

    def record_trial(self, trial: Call, verdict: Verdict) -> None:
        """One win may be luck, so it takes two in a row."""
        if verdict.proof is not None and self._leading == trial.profile:
            self._promote(trial.profile)
            self._leading = ""
            self._trials = 0
        else:
            self._leading = (
                trial.profile if verdict.proof is not None and trial.profile != self.favourite else ""
            )

    def _promote(self, profile: str) -> None:
        self._ranking.sort(key=lambda name: name != profile)


def _with(task: Call, profile: str, seconds: float) -> Call:
    return task._replace(profile=profile, settings=PROFILES[profile], seconds=seconds)


def _is_logic(constraints: Any) -> bool:
    """Whether it is a MaxSAT model: nearly all clauses, of which a fair share tell an LP nothing."""
    sample = [constraints[k] for k in range(0, len(constraints), 1 + len(constraints) // 2000)]
    clauses = sum(constraint.has_bool_or() or constraint.has_bool_and() for constraint in sample)
    return clauses > 0.9 * len(sample) and sum(map(_is_mixed_clause, sample)) > 0.08 * len(sample)


def _is_mixed_clause(constraint: Any) -> bool:
    """Halves satisfy the relaxation of such clauses. In coverings and packings, all signs agree."""
    if not constraint.has_bool_or() or len(literals := constraint.bool_or.literals) < 3:
        return False
    return len({literals[k] < 0 for k in range(len(literals))}) > 1


def _is_linear(constraint: Any) -> bool:
    if constraint.has_linear():
        return not len(constraint.enforcement_literal)
    return bool(
        constraint.has_bool_or()
        or constraint.has_exactly_one()
        or constraint.has_at_most_one()
        or constraint.has_bool_and()
    )
