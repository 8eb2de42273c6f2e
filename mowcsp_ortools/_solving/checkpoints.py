"""Saving a solve's points and remaining work, and resuming from them.

A checkpoint is one JSON object. `checksum` is the SHA-256 of the rest, written with sorted keys. An array
is an object with its `type`, its `shape` and its `data`: little-endian, through zlib, in base 64, and in the
narrower type `stored_as` if there is one.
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
from mowcsp_ortools._solving.bounds import Question, question_for
from mowcsp_ortools._solving.options import Options
from native_bnb.fronts import first_occurrences
from native_bnb.problem import Array
from native_bnb.query import Outcome, Run, Solutions, Work

_FORMAT, _VERSION = "mowcsp-checkpoint", 2
_FIRST_SECONDS = 0.5
_SAVING_SHARE = 0.02  # of the time
_WORTH_COMPRESSING = 2**20  # bytes; a larger array would delay a stop


class Saved(NamedTuple):
    backend: str
    solutions: Solutions
    work: Work
    outcome: Outcome | None  # if the solve had finished


class Checkpoint:
    def __init__(self, path: StrPath, subject: Subject, question: Question, options: Options) -> None:
        self._path, self._subject, self._options, self._query = Path(path), subject, options, question.query
        self._identity, self._interval = (
            _identity(subject, question, options),
            float(options.checkpoint_interval),
        )
        self._work: Work = {}
        self._solutions: dict[str, Solutions] = {}  # what each back end's work relies on
        self._start = time.monotonic()
        self._due, self._has_warned = self._start + min(_FIRST_SECONDS, self._interval), False

    def load(self) -> Saved | None:
        if not self._path.parent.is_dir() or self._path.is_dir():
            raise self._refusal("is not a file in a folder that exists")
        if not self._path.exists():
            return None
        document = self._checked_document()
        document = _unpacked(self._migrated(document) if document["version"] == 1 else document)
        self._check_identity(document, self._identity)
        values = document["assignments"]
        solutions = (
            Solutions(document["costs"], values)
            if "costs" in document
            else self._subject.solutions_of(values)
        )
        self._work, outcome = document["remaining"] or {}, None
        self._solutions = dict.fromkeys([*self._work, ""], solutions)
        if document["remaining"] is None:
            outcome = replace(
                settled(solutions, "a finished checkpoint"), bounds=document["bounds"].astype(np.int64)
            )
        return Saved(document["solved_by"], solutions, self._work, outcome)

    def _check_identity(self, document: dict[str, Any], identity: dict[str, Any]) -> None:
        if document["model"] != identity["model"]:
            raise self._refusal("was saved for another model")
        for name, value in identity["options"].items():
            if document["options"][name] != value:
                raise self._refusal(f"was saved with other options: {name} differs")

    def _migrated(self, document: dict[str, Any]) -> dict[str, Any]:
        """Version 1 lacks only optional parts. Where its proofs may be false, only its assignments stay."""
        subject, query = self._subject, self._query
        if document["model"] != self._identity["model"] and (coarse := subject.coarsely_scaled()):
            question = question_for(coarse.legend, coarse.own_limits, self._options)
            self._check_identity(document, _identity(coarse, question, self._options))
            return {**document, **self._identity, "remaining": {}}
        if query.tolerance.any() and query.bounded(subject.legend.ranges).any() and subject.has_components:
            return {**document, "remaining": {}}  # each had applied the tolerance by itself
        return document

    def _checked_document(self) -> dict[str, Any]:
        try:
            document = json.loads(self._path.read_bytes())
        except (ValueError, RecursionError):
            raise self._refusal("is damaged, or is not a checkpoint") from None
        if not isinstance(document, dict) or document.get("format") != _FORMAT:
            raise self._refusal("is damaged, or is not a checkpoint")
        if document.get("version") not in (1, _VERSION):
            raise self._refusal(
                f"has format version {document.get('version')!r}, which needs a later release"
            )
        if document.pop("checksum", None) != _checksum(json.dumps(document, sort_keys=True)):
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
            self._save(outcome.solutions, None, run.backend, bounds=outcome.bounds)
        else:
            self._save_unfinished(run)

    def _save_unfinished(self, run: Run) -> None:
        """Work that this run has not taken up stays, with the solutions that it relies on."""
        solutions, work = run.snapshot()
        self._work = {**self._work, **work}
        if work:  # the run has all earlier solutions or better ones, and CP-SAT's proofs rely on none
            self._solutions = {
                name: kept for name, kept in self._solutions.items() if name not in ("", "cpsat")
            }
        self._solutions |= dict.fromkeys(work, solutions)
        if others := {id(kept): kept for kept in self._solutions.values() if kept is not solutions}:
            solutions = solutions.joined(*others.values())
            solutions = solutions.take(first_occurrences(solutions.values))
        self._save(solutions, self._work, run.backend)

    def _save(self, solutions: Solutions, remaining: Work | None, backend: str, **more: Any) -> None:
        document = {
            "format": _FORMAT,
            "version": _VERSION,
            **self._identity,
            "solved_by": backend,
            "costs": solutions.costs,
            "assignments": solutions.values,
            "remaining": remaining,
            **more,
        }
        text = json.dumps(document, sort_keys=True, default=_packed)
        try:
            write_atomically(self._path, f'{text[:-1]}, "checksum": "{_checksum(text)}"}}'.encode())
        except OSError as error:
            if not self._has_warned:
                self._has_warned = True
                warn(f"The checkpoint could not be saved, and the solve goes on without: {error}")


def _packed(array: Array) -> dict[str, Any]:
    ends = int(array.min(initial=0)), int(array.max(initial=0))
    narrow = next(
        np.dtype(t)
        for t in ("u1", "<u2", "<i4", "<i8")
        if np.iinfo(t).min <= ends[0] <= ends[1] <= np.iinfo(t).max
    )
    raw = array.astype(narrow).tobytes()
    data = base64.b64encode(zlib.compress(raw, int(len(raw) <= _WORTH_COMPRESSING))).decode()
    return {
        "type": array.dtype.newbyteorder("<").str,
        "stored_as": narrow.str,
        "shape": list(array.shape),
        "data": data,
    }


def _unpacked(part: Any) -> Any:
    if isinstance(part, list):
        return list(map(_unpacked, part))
    if not isinstance(part, dict):
        return part
    if "data" not in part:
        return {key: _unpacked(value) for key, value in part.items()}
    stored = np.frombuffer(
        zlib.decompress(base64.b64decode(part["data"])), part.get("stored_as", part["type"])
    )
    return stored.astype(np.dtype(part["type"]).newbyteorder("=")).reshape(part["shape"])


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _identity(subject: Subject, question: Question, options: Options) -> dict[str, Any]:
    """What must be the same for a checkpoint to be resumed."""
    chosen = {
        "backend": options.backend,
        "l": [None if worst is None else str(worst) for worst in question.l],
        "s": None if question.s is None else str(question.s),
        "ties": question.query.ties,
        "tolerance": question.query.tolerance.tolist(),
    }
    return {"model": _fingerprint(subject), "options": chosen}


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
