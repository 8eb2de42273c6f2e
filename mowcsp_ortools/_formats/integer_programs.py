"""The model of a linear program whose variables are integers, or follow from integers."""

import math
from fractions import Fraction
from functools import partial

from mowcsp_ortools._errors import FormatError, ModelError, brief
from mowcsp_ortools._files.source import MAX_CELLS, MAX_OBJECTIVES, MAX_VALUES
from mowcsp_ortools._foreign.linear_programs import Column, LinearProgram, LinearRow, shifted
from mowcsp_ortools._formats.substitution import substituted
from mowcsp_ortools._formats.tightening import tighten
from mowcsp_ortools._model import Model
from mowcsp_ortools._modelling.domains import MAX_DOMAIN_SIZE
from mowcsp_ortools._modelling.numbers import Exact, simplest
from native_bnb.core.budget import Budget


class NotDiscrete(FormatError):
    """The program has no `Model`, but `solve_mip` takes it."""

    def __init__(self, reason: str, program: LinearProgram) -> None:
        super().__init__(reason, program)
        self.reason = reason
        self.program = program

    def __str__(self) -> str:
        return f"{self.reason} Or pass the file to solve_mip, which takes it as it is."


def model_of(whole: LinearProgram) -> Model:
    """The objectives must have names. The program is not changed."""
    source = whole.source
    source.check_size(len(whole.objectives), MAX_OBJECTIVES, "objectives")
    try:
        program, removals = substituted(whole, Budget())
        tighten(program)
        _check_discrete(program)
    except FormatError as error:
        raise NotDiscrete(str(error), whole) from None
    slacks = {name: row for name, _, row in removals if row and not row.is_equation}
    if slacks:  # no writer makes these, but a misspelt name does
        source.warn(
            next(iter(slacks.values())).line,
            f"{brief(list(slacks))} are continuous and in only one row, so they are taken as its slack. "
            "If they should be integers, check their spelling and declare them.",
        )
    domains = {name: _domain(program, name, column) for name, column in program.columns.items()}
    objectives = [(str(row.name), row) for row in program.objectives]
    with source.blaming(None):
        model = Model([h for h, _ in objectives], maximize=[h for h, row in objectives if row.is_maximized])
        for name, domain in domains.items():
            model.add_variable(name, domain)
            if own := {h: row.terms[name] for h, row in objectives if row.terms.get(name)}:
                model.add_costs(
                    [name], {h: [coefficient * value for value in domain] for h, coefficient in own.items()}
                )
        model.add_costs([], {h: row.constant for h, row in objectives})
    for row in program.constraints:
        with source.blaming(row.line):
            _add_row(model, program, row)
    return model


def _add_row(model: Model, program: LinearProgram, row: LinearRow) -> None:
    """Many different fractions may have no common denominator that fits, where their decimals do."""
    add = partial(
        model.add_linear,
        lower=shifted(row.lower, -row.constant),
        upper=shifted(row.upper, -row.constant),
        name=row.name,
    )
    try:
        add(row.terms)
    except ModelError:
        printed = program.printed
        add({name: printed.get(c, c) if c > 0 else -printed.get(-c, -c) for name, c in row.terms.items()})
        message = (
            "This row has too many different fractions to be exact, so its decimals are taken as written."
        )
        program.source.warn(row.line, message)


def _check_discrete(program: LinearProgram) -> None:
    source = program.source
    for name, column in program.columns.items():
        if not column.is_integer and column.lower < column.upper:
            raise source.error(
                None,
                f"Continuous variables, such as {brief(name)}, are not supported in a Model unless equations "
                "determine them from integers: declare it an integer, in smaller units if need be.",
            )
    sizes = {name: shifted(column.upper, -column.lower) + 1 for name, column in program.columns.items()}
    for name in (name for name, size in sizes.items() if isinstance(size, float) or size > MAX_DOMAIN_SIZE):
        message = f"is unbounded or has over {MAX_DOMAIN_SIZE:,} values: give it tighter bounds."
        raise source.error(None, f"The variable {brief(name)} {message}")
    source.check_size(int(sum(sizes.values())), MAX_VALUES, "values in all domains")
    terms = (sizes[name] for row in (*program.objectives, *program.constraints) for name in row.terms)
    source.check_size(int(sum(terms)), MAX_CELLS // 4, "terms times values")


def _domain(program: LinearProgram, name: str, column: Column) -> range | list[Exact]:
    lower = simplest(Fraction(column.lower))
    upper = Fraction(column.upper)
    if not column.is_integer and lower > upper:
        raise program.source.error(None, f"No number is within the bounds of {brief(name)}.")
    if not column.is_integer:
        return [lower]
    if math.ceil(lower) > math.floor(upper):
        raise program.source.error(None, f"No integer is within the bounds of {brief(name)}.")
    return range(math.ceil(lower), math.floor(upper) + 1)
