"""The exceptions and warnings that users can catch."""

import difflib
import reprlib
import sys
import warnings
from collections.abc import Iterable
from itertools import islice
from typing import Any


class ModelError(ValueError):
    """A model, or an option of a solve, is wrong. The message names the culprit and the remedy."""


class FormatError(ValueError):
    """A file cannot be read. The message gives the file, the line where there is one, and the remedy."""


class CheckpointError(ValueError):
    """A checkpoint is damaged, or belongs to another model or other options. It has been left untouched."""


class RoundingWarning(UserWarning):
    """Costs had too many digits to be scaled exactly. The message states the largest possible error."""


def brief(value: Any) -> str:
    """A `repr` that stays short however large the value is."""
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 80
    return shortener.repr(value)


def unknown(kind: str, name: Any, known: Iterable[Any], remedy: str = "") -> ModelError:
    """The error for a name that does not exist, suggesting the nearest that does."""
    candidates = list(islice(known, 20_000))
    spellings = {str(candidate).casefold(): candidate for candidate in candidates}
    near = difflib.get_close_matches(str(name).casefold(), spellings, n=1, cutoff=0.5)
    hint = f"did you mean {brief(spellings[near[0]])}?" if near else f"the choices are {brief(candidates)}."
    return ModelError(f"Unknown {kind} {brief(name)}: {hint} {remedy}".strip())


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warns at the user's own line, however deep in the library the cause was found."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mowcsp_ortools."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
