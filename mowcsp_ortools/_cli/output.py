"""What the commands print and save, and the codes that they exit with."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from typing import Any

import click

import mowcsp_ortools as mo
from mowcsp_ortools._files.documents import name_to_json
from mowcsp_ortools._results import tables
from mowcsp_ortools._results.exports import check_can_save
from mowcsp_ortools._results.files import front_text
from mowcsp_ortools._results.spreadsheets import front_csv
from mowcsp_ortools._solving.interrupts import Interrupts

_MOST_ROWS, _CONFLICT_SECONDS = 50, 10
_HINTS = tables.Hints("See more with --format csv, -o front.html, -l or --representatives.", "")


class Exit(IntEnum):
    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    UNFINISHED = 3
    INFEASIBLE = 4
    SOLVER_FAILED = 5
    INTERRUPTED = 130


def attempted(solve: Callable[[], mo.Front], interrupts: Interrupts) -> tuple[mo.Front, Exit]:
    """The front, even if the solve was interrupted or failed. Ctrl-C then waits until it is saved."""
    interrupts.hold()
    try:
        with interrupts.let_through():
            front = solve()
    except mo.Interrupted as interrupt:
        return interrupt.front, Exit.INTERRUPTED
    except mo.SolveError as error:
        click.echo(f"Error: {error}", err=True)
        return error.front, Exit.SOLVER_FAILED
    return front, {"partial": Exit.UNFINISHED, "infeasible": Exit.INFEASIBLE}.get(front.status, Exit.DONE)


def deliver(front: mo.Front, destinations: Sequence[Path], style: str) -> None:
    try:
        for destination in destinations:
            front.save(destination)
    finally:  # even if the disk is full
        _print_front(front, style)


def print_conflict(model: mo.Model, options: dict[str, Any], front: mo.Front, style: str) -> None:
    """A minimal conflict can take many solves, so without a time limit it gets a few times the first."""
    seconds = options["time_limit"] or _CONFLICT_SECONDS + 5 * front.stats.seconds
    question = {key: options[key] for key in ("l", "s", "fixed", "forbidden", "backend", "workers")}
    with suppress(TimeoutError):
        click.echo(mo.explain(model, time_limit=seconds, **question), err=style != "table")


def _print_front(front: mo.Front, style: str) -> None:
    if style == "table":
        click.echo(tables.front_text(front, _MOST_ROWS, _HINTS))
        return
    click.echo(front_text(front) if style == "json" else front_csv(front).replace("\r\n", "\n"), nl=False)
    click.echo(tables.headline(front), err=True)


def print_verification(result: mo.Verification, style: str) -> None:
    faults = [
        {
            "kind": f.kind,
            "message": f.message,
            "costs": f.costs,
            "counter_example": [list(map(name_to_json, pair)) for pair in f.counter_example.items()],
        }
        for f in result.faults
    ]
    text = "\n".join(map(tables.printable, str(result).split("\n")))
    click.echo(json.dumps({"status": result.status, "faults": faults}) if style == "json" else text)


def print_comparison(result: mo.Comparison, style: str) -> None:
    backends = {
        name: {
            "status": f.status,
            "points": len(f),
            "seconds": f.stats.seconds,
            "differences": result.differences[name],
        }
        for name, f in result.fronts.items()
    }
    click.echo(json.dumps({"agree": result.agree, "backends": backends}) if style == "json" else str(result))


def check_can_write(destinations: Sequence[Path], path: Path | None) -> None:
    """The fronts, and a picture at `path`: before the solve, so that its result is not lost."""
    for destination in destinations:
        check_can_save(destination)
    if path is None:
        return
    from mowcsp_ortools._results.canvas import pyplot

    pyplot.switch_backend("agg")
    kinds = pyplot.figure().canvas.get_supported_filetypes()
    pyplot.close()
    if path.suffix.lower()[1:] not in kinds:
        raise click.BadParameter(
            f"{path.name!r} should end in one of {', '.join(kinds)}.", param_hint="--plot"
        )


def save_plot(axes: Any, path: Path) -> None:
    from mowcsp_ortools._results.canvas import pyplot

    figure = (axes.flat[0] if hasattr(axes, "flat") else axes).figure
    figure.savefig(path, dpi=130)
    pyplot.close(figure)


def check_not_overwriting(inputs: Sequence[Path | None], outputs: Sequence[Path | None]) -> None:
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise click.UsageError(
                f"{str(path)!r} would be overwritten while it is in use: choose another name."
            )
        taken.add(path.resolve())
