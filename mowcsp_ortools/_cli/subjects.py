"""What `solve` and `sequence` work on: a model, or a linear program that has none."""

from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import click

import mowcsp_ortools as mo
from mowcsp_ortools._cli import arguments, plans
from mowcsp_ortools._formats.integer_programs import NotDiscrete


class Subject(NamedTuple):
    objectives: tuple[str, ...]
    model: mo.Model | None
    restrictions: dict[str, Any]  # `fixed` and `forbidden`
    solving: Callable[[Any], Callable[..., mo.Front]]  # given the package, or a session


def subject_reader(options: dict[str, Any]) -> Callable[..., Subject]:
    """Takes the options for reading and for plans out of `options`."""
    maximize = options["maximize"] or ()
    stated = {key: options.pop(key) for key in ("fix", "forbid", "from_plan")}
    read_model = arguments.model_reader(options)

    def read(*paths: Path) -> Subject:
        try:
            model = read_model(*paths)
        except NotDiscrete as refusal:
            if stated["from_plan"]:
                raise mo.ModelError(f"--from-plan needs bounded integers. {refusal.reason}") from None
            program = refusal.program
            sizes = f"{len(program.columns):,} variables and {len(program.constraints):,} constraints"
            click.echo(f"Read as a linear program: {sizes}.", err=True)
            names = tuple(str(row.name) for row in program.objectives)
            given = _restrictions_in_numbers(stated["fix"], stated["forbid"])
            return Subject(
                names, None, given, lambda own: partial(own.solve_mip, program, maximize=maximize, **given)
            )
        given = plans.restated(model, dict(stated))
        return Subject(model.objectives, model, given, lambda own: partial(own.solve, model, **given))

    return read


def _restrictions_in_numbers(fix: Sequence[str], forbid: Sequence[str]) -> dict[str, Any]:
    forbidden: dict[str, list[Decimal]] = {}
    for name, _, values in (text.rpartition("=") for text in forbid):
        forbidden.setdefault(name.strip(), []).extend(_number(own, "--forbid") for own in values.split(","))
    fixed = {
        name.strip(): _number(value, "--fix") for name, _, value in (text.rpartition("=") for text in fix)
    }
    return {"fixed": fixed, "forbidden": forbidden}


def _number(text: str, option: str) -> Decimal:
    try:
        return Decimal(text)
    except InvalidOperation:
        raise click.BadParameter(f"{text!r} is no number: give VARIABLE=NUMBER.", param_hint=option) from None
