"""Multi-objective MaxSAT (.mcnf) and pseudo-Boolean (.opb) files. Only the variables that occur are made."""

import re
from collections import Counter
from collections.abc import Iterator

from mowcsp_ortools._errors import brief
from mowcsp_ortools._files.source import MAX_OBJECTIVES, Source, is_integer
from mowcsp_ortools._formats.tokens import Tokens
from mowcsp_ortools._model import Model


def read_mcnf(source: Source) -> Model:
    clauses = [(line, *_clause(source, line, words)) for line, words in source.lines() if words[0][0] != "c"]
    count = max((objective for _, objective, _, _ in clauses), default=0)
    if not count:
        raise source.error(None, "It has no soft clause, and so no objective.")
    model = Model([f"o{number + 1}" for number in range(count)])
    for variable in sorted({abs(literal) for *_, literals in clauses for literal in literals}):
        model.add_variable(variable, (0, 1))
    for line, objective, weight, literals in clauses:
        values = {abs(literal): int(literal > 0) for literal in literals}
        with source.blaming(line):
            if len(values) < len(set(literals)):  # a variable and its negation: it always holds
                continue
            if objective and (len(values) == 1 or weight < 0):
                model.add_costs(
                    values, {f"o{objective}": {tuple(1 - value for value in values.values()): weight}}
                )
            else:
                model.add_clause(values, {f"o{objective}": weight} if objective else None)
    return model


def _clause(source: Source, line: int, words: list[str]) -> tuple[int, int, list[int]]:
    """The objective (0 if hard), the weight and the literals."""
    objective = weight = 0
    if words[0][0] == "o":
        words = words[1:] if words[0] == "o" else [words[0][1:], *words[1:]]
        objective, weight = (source.integer(w, line, "An objective or weight") for w in [*words, "", ""][:2])
        if not 1 <= objective <= MAX_OBJECTIVES:
            raise source.error(line, f"The objective is {objective}, but they go from 1 to {MAX_OBJECTIVES}.")
        words = words[1:]
    elif words[0] != "h":
        raise source.error(line, f"A line starts with c, h or o, but this one with {brief(words[0])}.")
    literals = [source.integer(word, line, "A literal") for word in words[1:]]
    if literals[-1:] != [0] or 0 in literals[:-1]:
        raise source.error(line, "A clause must end in 0, and have no other.")
    return objective, weight, literals[:-1]


def read_opb(source: Source) -> Model:
    tokens = Tokens(source, r"^[ \t]*\*.*|(m(?:in|ax) ?:|[<>]?=|;|[^\s;<>=]+|\S)")
    statements = list(_statements(tokens))
    senses = [kind for _, kind, _, _ in statements if kind in ("min", "max")]
    if not senses:
        raise source.error(None, "It has no line that starts with min:, and so no objective.")
    source.check_size(len(senses), MAX_OBJECTIVES, "objectives")
    names = [f"o{number + 1}" for number in range(len(senses))]
    model = Model(names, maximize=[name for name, sense in zip(names, senses, strict=True) if sense == "max"])
    for variable in sorted(
        {name for *_, terms, _ in statements for name in terms}, key=lambda v: (len(v), v)
    ):
        model.add_variable(variable, (0, 1))
    unused = iter(names)
    for line, kind, terms, constant in statements:
        with source.blaming(line):
            if kind in ("min", "max"):
                objective = next(unused)
                for variable, coefficient in terms.items():
                    model.add_costs([variable], {objective: [0, coefficient]})
                model.add_costs([], {objective: constant})
            else:
                model.add_linear(
                    terms,
                    lower=None if kind == "<=" else -constant,
                    upper=None if kind == ">=" else -constant,
                )
    return model


def _statements(tokens: Tokens) -> Iterator[tuple[int, str, Counter[str], int]]:
    """Each one's line, sense or comparison, terms, and constant with the right side moved over."""
    while tokens.ahead:
        kind = tokens.take("a statement")[:3] if tokens.ahead.endswith(":") else ""
        terms, constant = _sum(tokens)
        if not kind:
            if (kind := tokens.take("a comparison")) not in (">=", "<=", "="):
                raise tokens.error(f"Expected >=, <= or =, but found {brief(kind)}.")
            constant -= tokens.integer("a right side")
        elif kind not in ("min", "max"):
            raise tokens.error("Only min: and max: can start a statement.")
        if (end := tokens.take("a semicolon")) != ";":
            raise tokens.error(
                f"Expected a semicolon, but found {brief(end)}. Products of variables are not supported."
            )
        yield tokens.line, kind, terms, constant


def _sum(tokens: Tokens) -> tuple[Counter[str], int]:
    terms, constant = Counter[str](), 0
    while is_integer(tokens.ahead):
        coefficient, literal = tokens.integer("a coefficient"), tokens.take("a variable")
        if not re.fullmatch(r"~?[^\W\d]\S*", literal):
            raise tokens.error(f"Expected a variable after {coefficient}, but found {brief(literal)}.")
        terms[literal.lstrip("~")] += -coefficient if literal[0] == "~" else coefficient
        constant += coefficient * (literal[0] == "~")
    return terms, constant
