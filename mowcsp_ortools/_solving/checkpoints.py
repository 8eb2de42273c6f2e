"""Saving a solve's points and remaining work, and resuming from them.

A checkpoint is one JSON object. `checksum` is the SHA-256 of the rest, written with sorted keys.
"""

import base64
import hashlib
import json
import time
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mowcsp_ortools._errors import CheckpointError, warn
from mowcsp_ortools._files import StrPath, write_atomically
from mowcsp_ortools._solving.attempts import Subject, settled
from mowcsp_ortools._solving.bounds import Question
from mowcsp_ortools._solving.options import Options
from native_bnb.fronts import first_occurrences
from native_bnb.query import Outcome, Run, Solutions, Work

_FORMAT, _VERSION = "mowcsp-checkpoint", 1
_FIRST_SECONDS = 0.5
_SAVING_SHARE = 0.02  # of the time


class Saved(NamedTuple):
    backend: str
    solutions: Solutions
    work: Work
    outcome: Outcome | None  # if the solve had finished


class Checkpoint:
    def __init__(self, path: StrPath, subject: Subject, question: Question, options: Options) -> None:
        self._path, self._subject, self._backend = Path(path), subject, options.named_backend
        self._model, self._interval = _fingerprint(subject), float(options.checkpoint_interval)
        self._options = {
            "backend": options.backend,
            "l": [None if worst is None else str(worst) for worst in question.l],
            "s": None if question.s is None else str(question.s),
            "ties": question.query.ties,
            "tolerance": question.query.tolerance.tolist(),
        }
        self._work: Work = {}
        self._solutions: Solutions | None = None
        self._start = time.monotonic()
        self._due, self._has_warned = self._start + min(_FIRST_SECONDS, self._interval), False

    def load(self) -> Saved | None:
        if not self._path.parent.is_dir() or self._path.is_dir():
            raise self._refusal("is not a file in a folder that exists")
        if not self._path.exists():
            return None
        document = self._checked_document()
        if document["model"] != self._model:
            raise self._refusal("was saved for another model")
        for name, value in self._options.items():
            if document["options"][name] != value:
                raise self._refusal(f"was saved with other options: {name} differs")
        solutions = self._subject.solutions_of(unpacked(document["assignments"]))
        self._work, self._solutions, outcome = document["remaining"] or {}, solutions, None
        if document["remaining"] is None:
            outcome = replace(
                settled(solutions, "a finished checkpoint"),
                bounds=unpacked(document["bounds"]).astype(np.int64),
            )
        return Saved(document["solved_by"], solutions, self._work, outcome)

    def _checked_document(self) -> dict[str, Any]:
        try:
            document = json.loads(self._path.read_bytes())
        except (ValueError, RecursionError):
            raise self._refusal("is damaged, or is not a checkpoint") from None
        if not isinstance(document, dict) or document.get("format") != _FORMAT:
            raise self._refusal("is damaged, or is not a checkpoint")
        if document.get("version") != _VERSION:
            raise self._refusal(
                f"has format version {document.get('version')!r}, which needs a later release"
            )
        if document.pop("checksum", None) != _checksum(document):
            raise self._refusal("is damaged: its checksum does not match")
        return document

    def _refusal(self, why: str) -> CheckpointError:
        return CheckpointError(
            f"The checkpoint {self._path} {why}. It is untouched: give another path, or remove it."
        )

    def during(self, run: Run) -> None:
        if (start := time.monotonic()) >= self._due:
            self._save_unfinished(run)
            now = time.monotonic()
            # Often at first, so that a crash never costs more than a small share of the time spent.
            pause = min(self._interval, max(_FIRST_SECONDS, (now - self._start) / 10))
            self._due = now + max(pause, (now - start) / _SAVING_SHARE)

    def after(self, run: Run, outcome: Outcome) -> None:
        if outcome.finished:
            backend = "cpsat" if outcome.solver_calls and not outcome.nodes else self._backend
            self._save(outcome.solutions, None, backend, bounds=packed(outcome.bounds))
        else:
            self._save_unfinished(run)

    def _save_unfinished(self, run: Run) -> None:
        # The work comes first: whatever is done by then has its solutions among those fetched after.
        work, solutions = run.remaining(), run.found()
        if self._solutions and self._work.keys() - work.keys():
            solutions = self._solutions.joined(
                solutions
            )  # work that this run has not taken up relies on these
            solutions = solutions.take(first_occurrences(solutions.values))
        self._work, self._solutions = {**self._work, **work}, solutions
        self._save(solutions, self._work, self._backend)

    def _save(self, solutions: Solutions, remaining: Work | None, backend: str, **more: Any) -> None:
        document = {
            "format": _FORMAT,
            "version": _VERSION,
            "model": self._model,
            "options": self._options,
            "solved_by": backend,
            "assignments": packed(solutions.values),
            "remaining": remaining,
            **more,
        }
        try:
            write_atomically(self._path, json.dumps({**document, "checksum": _checksum(document)}).encode())
        except OSError as error:
            if not self._has_warned:
                self._has_warned = True
                warn(f"The checkpoint could not be saved, and the solve goes on without: {error}")


def packed(array: Any) -> dict[str, Any]:
    little = array.astype(array.dtype.newbyteorder("<"))
    data = base64.b64encode(zlib.compress(little.tobytes(), 1)).decode()
    return {"type": little.dtype.str, "shape": list(array.shape), "data": data}


def unpacked(document: dict[str, Any]) -> Any:
    data = zlib.decompress(base64.b64decode(document["data"]))
    return np.frombuffer(data, document["type"]).reshape(document["shape"]).copy()


def _checksum(document: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def _fingerprint(subject: Subject) -> str:
    legend = subject.legend
    scales = [(s.sign, s.offset, s.step, s.denominator) for s in legend.scales]
    limits = tuple((h, str(worst)) for h, worst in sorted(subject.own_limits.items()))
    names = legend.objectives.names, legend.variables, legend.domains, tuple(scales), limits
    digest = hashlib.sha256(json.dumps(_stable(names)).encode())
    for array in subject.essence():
        digest.update(json.dumps(array.shape).encode() + array.astype("<i8").tobytes())
    return digest.hexdigest()


def _stable(name: Any) -> Any:
    """Objects whose `repr` may differ between runs count only by their position."""
    if isinstance(name, tuple):
        return [_stable(part) for part in name]
    return str(name) if isinstance(name, str | int | float | np.number) else None
