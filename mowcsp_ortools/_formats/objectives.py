"""The objectives of a model that was read: their names, and the senses that the user asks for."""

import itertools
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from mowcsp_ortools._errors import brief
from mowcsp_ortools._files.source import Source, plain_name
from mowcsp_ortools._model import Model
from mowcsp_ortools._modelling.objectives import Objectives


def file_names(sources: Iterable[Source]) -> list[str]:
    """Without folders and suffixes, and numbered where that leaves them alike."""
    names: list[str] = []
    for source in sources:
        stem = plain_name(source.name).stem
        spellings = itertools.chain([stem], (f"{stem} ({k})" for k in itertools.count(2)))
        names.append(next(name for name in spellings if name not in names))
    return names


def overruled(own: Objectives, maximize: Any, warn: Callable[[str], None]) -> Objectives:
    """Objectives that `maximize` does not mention keep their senses. A mapping can also say False."""
    wanted = Objectives.of(own.names, maximize).maximized
    is_mapping = hasattr(maximize, "keys")
    flagged = [name for name in maximize.keys() if isinstance(name, str)] if is_mapping else []  # noqa: SIM118
    for name in flagged:
        own.index(name)
    kept = [name for name in own.maximized if name not in (*wanted, *flagged)]
    if kept and not flagged and not (isinstance(maximize, tuple) and not maximize):
        warn(
            f"{brief(kept)} stay maximised, as they were stated. Name them too, or to minimise one give "
            f"maximize={{{kept[0]!r}: False}}."
        )
    return Objectives.of(own.names, [*wanted, *kept])


def overrule_senses(model: Model, maximize: Any, source: Source) -> None:
    before = model._objectives
    with source.blaming(None):
        model._objectives = overruled(before, maximize, partial(source.warn, None))
    for h, name in enumerate(model.objectives):
        if h in model._limits and before.signs[h] != model._objectives.signs[h]:
            model.set_limit(name, None)
            source.warn(
                None,
                f"The limit of {brief(name)} is lifted, since it was stated for the opposite sense. "
                "Model.set_limit sets a new one.",
            )
