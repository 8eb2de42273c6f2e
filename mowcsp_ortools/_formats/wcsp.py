"""toulbar2's .wcsp: a stream of integers, with a few keywords."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mowcsp_ortools._errors import brief
from mowcsp_ortools._files.source import Source, is_integer
from mowcsp_ortools._formats.global_functions import METRICS, global_function
from mowcsp_ortools._formats.networks import (
    ALL_DIFFERENT_METRICS,
    DELTA_COSTS,
    PARAMETER_COUNTS,
    Arithmetic,
    Body,
    DistinctNames,
    FileNetwork,
    Function,
    Knapsack,
    SoftAllDifferent,
    Sparse,
    refusal,
)
from mowcsp_ortools._formats.tokens import Tokens
from mowcsp_ortools._modelling.domains import MAX_DOMAIN_SIZE
from mowcsp_ortools._modelling.numbers import integer_array
from native_bnb.core.problem import Array

_PLAIN_LIMIT = 10**18  # NumPy reads a number that overflows as the largest that fits


class _Words(Tokens):
    def __init__(self, source: Source) -> None:
        super().__init__(source, r"(\S+)")
        self._bytes = source.text.encode("ascii", "replace") + b" "  # one for each character
        is_word = np.frombuffer(self._bytes, np.uint8) > ord(" ")
        self._ends = np.flatnonzero(is_word[:-1] > is_word[1:]) + 1

    def tuples(self, count: int, shape: list[int]) -> Array:
        """Rows of values and a cost. Anything unusual is read word by word, which also names any fault."""
        last = int(self._ends.searchsorted(self.position, "right")) + count * (len(shape) + 1) - 1
        if count and last < len(self._ends):
            text = self._bytes[self.position : self._ends[last]]
            if not text.translate(None, b"0123456789 \t\n"):
                rows = np.fromstring(text, np.int64, sep=" ").reshape(count, -1)
                if all(
                    column.max() < end for column, end in zip(rows.T, [*shape, _PLAIN_LIMIT], strict=True)
                ):
                    self.skip_to(int(self._ends[last]))
                    return rows
        words = [
            [*(self.integer("a value", 0, size - 1) for size in shape), self.integer("a cost", 0)]
            for _ in range(count)
        ]
        return integer_array(words).reshape(count, len(shape) + 1)


def parse_wcsp(source: Source) -> FileNetwork:
    tokens = _Words(source)
    tokens.take("the problem's name")
    n = tokens.integer("the number of variables", 0)
    tokens.integer("the largest domain size")
    count = tokens.integer("the number of functions", 0)
    network = FileNetwork(source, tokens.integer("the upper bound", 0))
    for variable in range(n):
        size = tokens.integer("a domain size", -MAX_DOMAIN_SIZE, MAX_DOMAIN_SIZE)  # negative for an interval
        if size == 0:
            raise tokens.error(f"The domain of variable {variable} is empty.")
        network.names.append(variable)
        network.domains.append(range(abs(size)))
    shared: list[tuple[list[int], Sparse]] = []
    while tokens.ahead:
        network.functions.append(_function(tokens, network, shared))
    if len(network.functions) < count:
        raise tokens.error(
            f"The file ends after {len(network.functions)} of {count} functions, so it may be cut short."
        )
    if len(network.functions) > count:
        source.warn(None, f"Its header counts {count} functions, but all {len(network.functions)} were read.")
    return network


def _function(tokens: _Words, network: FileNetwork, shared: list[tuple[list[int], Sparse]]) -> Function:
    n = len(network.names)
    arity = tokens.integer("a function's arity", -n, n)
    line = tokens.line
    scope = [tokens.integer("a variable", 0, n - 1) for _ in range(abs(arity))]
    if len(set(scope)) < len(scope):
        raise tokens.error(f"The scope {brief(scope)} has a variable twice.")
    shape = network.shape(scope)
    default = tokens.integer("a default cost", -1)
    if default == -1:
        return Function(line, scope, _keyword_function(tokens, scope, shape))
    count = tokens.integer("the number of tuples, or less than 0 for a shared table", -len(shared))
    if count < 0:
        shared_shape, table = shared[-count - 1]
        if shared_shape != shape:
            raise tokens.error(
                f"Shared table {-count} has domain sizes {shared_shape}, but this scope has {shape}."
            )
        # toulbar2 takes a small table whole, default included, whatever the reusing line says.
        table = table if len(scope) <= 3 else table._replace(default=default)
    else:
        rows = tokens.tuples(count, shape)
        table = Sparse(default, rows[:, :-1].astype(np.int64), rows[:, -1])
    if arity < 0:
        shared.append((shape, table))
    return Function(line, scope, table)


def _keyword_function(tokens: Tokens, scope: list[int], shape: list[int]) -> Body:
    keyword = tokens.take("a keyword")
    arity = len(scope)
    if keyword in PARAMETER_COUNTS:
        if arity != 2:
            raise tokens.error(f"The function {keyword!r} takes two variables, not {arity}.")
        return Arithmetic(keyword, [tokens.integer("a parameter") for _ in range(PARAMETER_COUNTS[keyword])])
    if keyword == "knapsack":
        capacity, *weights = (Fraction(tokens.integer("a capacity or weight")) for _ in range(1 + arity))
        return Knapsack.of_ones(capacity, scope, weights)
    if keyword in ("knapsackp", "knapsackv"):
        return Knapsack(
            Fraction(tokens.integer("a capacity")), list(_weighted_values(tokens, keyword, scope))
        )
    if keyword in METRICS:
        with tokens.source.blaming(tokens.line):
            return global_function(keyword, _Parameters(tokens), shape)
    if keyword == "alldiff":
        return _all_different(tokens)
    if keyword == "salldiff":
        if (metric := tokens.take("a metric")) not in ALL_DIFFERENT_METRICS:
            raise tokens.error(f"The metric of salldiff is {brief(metric)}: use var, dec or decbi.")
        return SoftAllDifferent(metric, tokens.integer("a cost", 0))
    raise tokens.error(
        "A default cost of -1 must be followed by a keyword." if is_integer(keyword) else refusal(keyword)
    )


def _all_different(tokens: Tokens) -> DistinctNames:
    """toulbar2 reads these parameters to the end of the line, and takes a count that is missing as 0."""
    count = 0 if tokens.is_line_over else tokens.integer("the number of exceptions", 0)
    exceptions: list[int] = []
    while len(exceptions) < count:
        if tokens.is_line_over:
            raise tokens.error(f"The {count} exceptions of alldiff must all be on its line.")
        exceptions.append(tokens.integer("a value"))
    if not tokens.is_line_over and tokens.integer("the number of delta costs"):
        raise tokens.error(DELTA_COSTS)
    return DistinctNames(exceptions)


class _Parameters(NamedTuple):
    """A list begins with its length."""

    tokens: Tokens

    def word(self, name: str) -> str:
        return self.tokens.take(f"the {name}")

    def integer(self, name: str) -> int:
        return self.tokens.integer(f"the {name}")

    def cost(self, name: str) -> int:
        return self.integer(name)

    def rows(self, name: str, integers: int, costs: int = 0) -> list[tuple[int, ...]]:
        count = self.tokens.integer(f"the number of {name}", 0)
        return [tuple(self.integer(name) for _ in range(integers + costs)) for _ in range(count)]


def _weighted_values(tokens: Tokens, keyword: str, scope: list[int]) -> Iterator[tuple[int, int, Fraction]]:
    """knapsackp has a list for each variable in turn, and knapsackv one list that names them."""
    for owner in scope if keyword == "knapsackp" else [None]:
        for _ in range(tokens.integer("the number of weighted values", 0)):
            variable = tokens.integer("a variable") if owner is None else owner
            yield variable, tokens.integer("a value"), Fraction(tokens.integer("a weight"))
