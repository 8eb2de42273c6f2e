"""When a run is saved, and what each save keeps of the earlier ones."""

import time
from dataclasses import replace

from mowcsp_ortools._errors import warn
from mowcsp_ortools._solving.checkpoint_file import CheckpointFile
from native_bnb.core.dominance import first_occurrences
from native_bnb.core.run import Run, Snapshot

_FIRST_SECONDS = 0.5
_SAVING_SHARE = 0.02  # of the time


class Checkpoints:
    def __init__(self, file: CheckpointFile, saved: Snapshot | None, interval: float) -> None:
        self._file, self._interval, self._work = file, interval, saved.work if saved else {}
        # What each back end's work relies on.
        self._solutions = dict.fromkeys([*saved.work, ""], saved.solutions) if saved else {}
        self._start = time.monotonic()
        self._due, self._has_warned = self._start + min(_FIRST_SECONDS, interval), False

    def during(self, run: Run) -> None:
        if (start := time.monotonic()) >= self._due:
            if not (snapshot := run.snapshot(with_work=True)).work:
                return  # it is still loading or planning
            self.after(snapshot)
            now = time.monotonic()
            # Often at first, so that a crash never costs more than a small share of the time spent.
            pause = min(self._interval, max(_FIRST_SECONDS, (now - self._start) / 10))
            self._due = now + max(pause, (now - start) / _SAVING_SHARE)

    def after(self, snapshot: Snapshot) -> None:
        try:
            self._file.save(snapshot if snapshot.finished else self._with_earlier_work(snapshot))
        except OSError as error:
            if not self._has_warned:
                self._has_warned = True
                warn(f"The checkpoint could not be saved, and the solve goes on without: {error}")

    def _with_earlier_work(self, snapshot: Snapshot) -> Snapshot:
        """Work that this run has not taken up stays, with the solutions that it relies on."""
        solutions, work = snapshot.solutions, snapshot.work
        self._work = {**self._work, **work}
        if work:  # the run has all earlier solutions or better ones, and CP-SAT's proofs rely on none
            self._solutions = {
                name: kept for name, kept in self._solutions.items() if name not in ("", "cpsat")
            }
        self._solutions |= dict.fromkeys(work, solutions)
        if others := {id(kept): kept for kept in self._solutions.values() if kept is not solutions}:
            solutions = solutions.joined(*others.values())
            solutions = solutions.take(first_occurrences(solutions.values))
        return replace(snapshot, solutions=solutions, work=self._work)
