"""What `solve` and `sequence` work on: a model, or a linear program that has none."""

from collections.abc import Callable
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
    fixed: dict[Any, Any]
    solving: Callable[[Any], Callable[..., mo.Front]]  # given the package, or a session


def subject_reader(options: dict[str, Any]) -> Callable[..., Subject]:
    """Takes the options for reading and for plans out of `options`."""
    maximize = options["maximize"] or ()
    stated = {key: options.pop(key) for key in ("fix", "from_plan")}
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
            fixed = dict(map(_number_for_name, stated["fix"]))
            names = tuple(str(row.name) for row in program.objectives)
            return Subject(
                names,
                None,
                fixed,
                lambda own: partial(own.solve_mip, program, maximize=maximize, fixed=fixed),
            )
        fixed = plans.restated(model, dict(stated))
        return Subject(model.objectives, model, fixed, lambda own: partial(own.solve, model, fixed=fixed))

    return read


def _number_for_name(text: str) -> tuple[str, Decimal]:
    name, _, value = text.rpartition("=")
    try:
        return name.strip(), Decimal(value)
    except InvalidOperation:
        raise click.BadParameter(f"{text!r} should be VARIABLE=NUMBER.", param_hint="--fix") from None
