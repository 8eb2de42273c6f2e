"""toulbar2's .cfn. It looks like JSON, but punctuation is optional and all brackets are alike."""

import math
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from mowcsp_ortools._errors import brief
from mowcsp_ortools._files.source import Source, is_integer
from mowcsp_ortools._formats.global_functions import METRICS, Cost, global_function
from mowcsp_ortools._formats.networks import (
    ALL_DIFFERENT_METRICS,
    DELTA_COSTS,
    PARAMETER_COUNTS,
    Arithmetic,
    Body,
    Dense,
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
from native_bnb.core.problem import Array

_TOKEN = r'^#.*|//.*|("[^"\n]*"|[\[\]{}]|(?:(?!//)[^\s":,\[\]{}])+)'
_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]{0,60})(?:\.([0-9]{0,60}))?")
_FLOAT_DIGITS = 15
_OPENING = ("{", "[")
_CLOSING = ("}", "]")
_PENALTIES = {"disj": 1, "sdisj": 2}  # how many of the last parameters are costs


def parse_cfn(source: Source) -> FileNetwork:
    return _CfnParser(source).parse()


class _CfnParser:
    def __init__(self, source: Source) -> None:
        self._tokens = Tokens(source, _TOKEN)
        self._network = FileNetwork(source, 0)
        self._numbers: dict[Hashable, int] = {}
        self._positions: list[dict[Hashable, int]] = []
        self._waiting: dict[
            str, list[tuple[int, list[int]]]
        ] = {}  # scopes, by the later table that they share

    def parse(self) -> FileNetwork:
        self._open("the file's opening bracket")
        self._problem()
        for _ in self._items("variables"):
            self._variable()
        for _ in self._items("functions"):
            self._function()
        for name, ((line, _), *_) in self._waiting.items():
            raise self._network.source.error(
                line, f"No later function is named {brief(name)}, whose table this shares."
            )
        if self._tokens.ahead:  # some of toulbar2's own files lack the last bracket
            self._close()
        if self._tokens.ahead:
            raise self._tokens.error(
                f"Found {brief(self._word('nothing'))} after the file's closing bracket."
            )
        return self._network

    def _problem(self) -> None:
        self._tag("problem")
        self._open("the problem's name and bound")
        self._tag("name")
        self._word("the problem's name")
        self._tag("mustbe")
        bound = self._word("a bound such as <100")
        if bound[:1] not in ("<", ">") or not (match := _DECIMAL.fullmatch(bound[1:].strip())):
            raise self._tokens.error(
                f"The bound is {brief(bound)}: give < or > and a decimal, such as <100.00."
            )
        self._network.sign = 1 if bound[0] == "<" else -1
        self._network.places = len(match[3] or "")
        self._network.bound = int(self._as_cost(match[0]))
        self._close()

    def _variable(self) -> None:
        network = self._network
        tokens = self._tokens
        is_named = tokens.ahead not in _OPENING and not is_integer(_bare(tokens.ahead))
        name = self._word("a variable's name") if is_named else len(network.names)
        domain: Sequence[Hashable]
        if tokens.ahead in _OPENING:
            domain = tuple(self._word("a value") for _ in self._items())
        else:
            domain = range(abs(self._integer("a domain size", -MAX_DOMAIN_SIZE, MAX_DOMAIN_SIZE)))
        positions = {} if isinstance(domain, range) else {value: k for k, value in enumerate(domain)}
        if name in self._numbers:
            raise tokens.error(f"The variable {brief(name)} is declared twice.")
        if not domain or 0 < len(positions) < len(domain):
            raise tokens.error(f"The domain of {brief(name)} is empty or repeats a value.")
        self._numbers[name if is_named else f"x{name}"] = len(network.names)  # toulbar2's own name for it
        self._positions.append(positions)
        network.names.append(name)
        network.domains.append(domain)

    def _function(self) -> None:
        name = None if self._tokens.ahead in _OPENING else self._word("a function's name")
        self._open("a function")
        line = self._tokens.line
        scope = [self._scope_entry() for _ in self._items("scope")]
        if len(set(scope)) < len(scope):
            raise self._tokens.error("The scope has a variable twice.")
        body = self._body(scope, line)
        self._close()
        if body is None:
            return
        self._network.functions.append(Function(line, scope, body))
        for other_line, other in self._waiting.pop(name, []) if name else ():
            if self._network.shape(other) != self._network.shape(scope):
                raise self._network.source.error(
                    other_line, f"Its domain sizes differ from those of {brief(name)}."
                )
            self._network.functions.append(Function(other_line, other, body))

    def _scope_entry(self) -> int:
        word = self._word("a variable")
        if word not in self._numbers and not is_integer(word):
            raise self._tokens.error(f"The scope names {brief(word)}, which is not among the variables.")
        return (
            self._numbers[word]
            if word in self._numbers
            else self._tokens.as_integer(word, "a variable", 0, len(self._positions) - 1)
        )

    def _body(self, scope: list[int], line: int) -> Body | None:
        """None for a table that a later function gives."""
        tokens = self._tokens
        if self._tag("defaultcost") or _DECIMAL.fullmatch(_bare(tokens.ahead)):
            return self._sparse(scope, self._cost())
        if self._tag("costs") or tokens.ahead in _OPENING:
            if tokens.ahead in _OPENING:
                return self._dense(scope)
            self._waiting.setdefault(self._word("costs, or a function's name"), []).append((line, scope))
            return None
        self._tag("type")
        return self._global(self._word("costs or a type"), scope)

    def _dense(self, scope: list[int]) -> Dense:
        self._open("the list")
        if (costs := self._plain_costs()) is None:
            costs = np.array([self._cost() for _ in self._until_closed()], object)
        if len(costs) != (cells := math.prod(self._network.shape(scope))):
            raise self._tokens.error(
                f"The table has {len(costs):,} costs, but its scope has {min(cells, 10**30):,} tuples."
            )
        return Dense(costs)

    def _plain_costs(self) -> Array | None:
        """The rest of a list in one go, if its decimals are short enough for floats to hold them exactly."""
        tokens = self._tokens
        places = self._network.places
        decimal = rf"-?[0-9]{{1,{_FLOAT_DIGITS - places}}}+(?:\.[0-9]{{0,{places}}}+)?"
        pattern = rf"(?:{decimal}(?:[ \t\n,]++|(?=[\]}}])))++(?=[\]}}])"
        if places >= _FLOAT_DIGITS or not (
            run := re.compile(pattern).match(tokens.source.text, tokens.position)
        ):
            return None
        tokens.skip_to(run.end())
        self._close()
        decimals = np.fromstring(run[0].replace(",", " "), sep=" ")
        return np.asarray(np.rint(decimals * 10**places), np.int64) * self._network.sign

    def _sparse(self, scope: list[int], default: Cost) -> Sparse:
        costs: dict[tuple[int, ...], Cost] = {}
        for _ in self._items("costs"):
            cell = tuple([self._value(variable) for variable in scope])
            if costs.get(cell, default) != default:
                raise self._tokens.error(f"The tuple {cell} is listed twice.")
            costs[cell] = self._cost()
        cells = np.array(list(costs), np.int64).reshape(len(costs), len(scope))
        return Sparse(default, cells, np.array(list(costs.values()), object))

    def _value(self, variable: int) -> int:
        word = self._word("a value")
        positions = self._positions[variable]
        if word in positions:
            return positions[word]
        what = f"a value of {brief(self._network.names[variable])} or its position"
        # toulbar2 names the values of a domain that is only a size v0, v1, ...
        return self._tokens.as_integer(
            word if positions else word.removeprefix("v"), what, 0, len(self._network.domains[variable]) - 1
        )

    def _global(self, keyword: str, scope: list[int]) -> Body:
        readers: dict[str, Callable[[], Body]] = {
            "salldiff": self._all_different,
            "knapsack": lambda: self._knapsack(scope),
            "knapsackv": self._knapsack_of_values,
            "alldiff": self._different_names,
            **dict.fromkeys(METRICS, lambda: self._counting_or_regular(keyword, scope)),
        }
        if keyword not in readers and keyword not in PARAMETER_COUNTS:
            raise self._tokens.error(refusal(keyword))
        self._tag("params")
        self._open("the parameters")
        body = readers[keyword]() if keyword in readers else self._arithmetic(keyword, len(scope))
        self._close()
        return body

    def _counting_or_regular(self, keyword: str, scope: list[int]) -> Body:
        if self._network.sign < 0 and keyword != "wregular":
            raise self._tokens.error(
                f"The function {keyword!r} is not supported in a problem that maximises."
            )
        with self._network.source.blaming(self._tokens.line):
            return global_function(keyword, self, self._network.shape(scope))

    def word(self, name: str) -> str:
        self._tag(name)
        return self._word(f"the {name}")

    def integer(self, name: str) -> int:
        self._tag(name)
        return self._integer(f"the {name}")

    def cost(self, name: str) -> Cost:
        self._tag(name)
        return self._cost()

    def rows(self, name: str, integers: int, costs: int = 0) -> list[tuple[Cost, ...]]:
        """A row of one number has no brackets."""
        if integers + costs == 1:
            return [(self._integer(f"one of the {name}"),) for _ in self._items(name)]
        rows = []
        for _ in self._items(name):
            self._open(f"one of the {name}")
            row: list[Cost] = [self._integer(f"a number of the {name}") for _ in range(integers)]
            rows.append((*row, *(self._cost() for _ in range(costs))))
            self._close()
        return rows

    def _all_different(self) -> SoftAllDifferent:
        self._tag("metric")
        if (metric := self._word("a metric")) not in ALL_DIFFERENT_METRICS:
            raise self._tokens.error(f"The metric of salldiff is {brief(metric)}: use var, dec or decbi.")
        self._tag("cost")
        if (cost := self._cost()) < 0:
            raise self._tokens.error("A salldiff that rewards equal values is not supported.")
        return SoftAllDifferent(metric, cost)

    def _knapsack(self, scope: list[int]) -> Knapsack:
        self._tag("capacity")
        capacity = self._decimal("a capacity")
        weights = [self._decimal("a weight") for _ in self._items("weights")]
        if len(weights) != len(scope):
            raise self._tokens.error(f"The knapsack has {len(weights)} weights for {len(scope)} variables.")
        return Knapsack.of_ones(capacity, scope, weights)

    def _knapsack_of_values(self) -> Knapsack:
        self._tag("capacity")
        knapsack = Knapsack(self._decimal("a capacity"), [])
        for _ in self._items("weightedvalues"):
            self._open("a variable, a value and a weight")
            variable = self._scope_entry()
            knapsack.weights.append((variable, self._value(variable), self._decimal("a weight")))
            self._close()
        return knapsack

    def _different_names(self) -> DistinctNames:
        exceptions = [self._integer("a value") for _ in self._items("exceptedvalues")]
        if self._tokens.ahead not in _CLOSING and any(True for _ in self._items("deltacosts")):
            raise self._tokens.error(DELTA_COSTS)
        return DistinctNames(exceptions)

    def _arithmetic(self, keyword: str, arity: int) -> Arithmetic:
        if arity != 2 or self._network.sign < 0:
            raise self._tokens.error(
                f"The function {keyword!r} takes two variables, in a problem that minimises."
            )
        penalties = _PENALTIES.get(keyword, 0)
        lengths = [self._integer("a parameter") for _ in range(PARAMETER_COUNTS[keyword] - penalties)]
        costs = [int(self._decimal("a penalty") * 10**self._network.places) for _ in range(penalties)]
        return Arithmetic(keyword, lengths + costs)

    def _cost(self) -> Cost:
        return self._as_cost(self._word("a cost"))

    def _as_cost(self, word: str) -> Cost:
        """Digits beyond the bound's precision are cut off, as toulbar2 does."""
        if word.lstrip("+-").lower() == "inf":
            return math.inf
        if not (match := _DECIMAL.fullmatch(word)):
            raise self._tokens.error(f"Expected a cost, a decimal without exponent, but found {brief(word)}.")
        places = self._network.places
        return self._network.sign * int(
            f"{match[1]}0{match[2]}{(match[3] or '').ljust(places, '0')[:places]}"
        )

    def _decimal(self, what: str) -> Fraction:
        if not _DECIMAL.fullmatch(word := self._word(what)):
            raise self._tokens.error(f"Expected {what}, a decimal, but found {brief(word)}.")
        return Fraction(word)

    def _integer(self, what: str, least: int | None = None, most: int | None = None) -> int:
        return self._tokens.as_integer(self._word(what), what, least, most)

    def _word(self, what: str) -> str:
        if (token := self._tokens.take(what)) in (*_OPENING, *_CLOSING):
            raise self._tokens.error(f"Expected {what}, but found {token!r}.")
        return _bare(token)

    def _tag(self, name: str) -> bool:
        """Passes over a field's name, which a file may leave out."""
        return _bare(self._tokens.ahead) == name and bool(self._tokens.take(name))

    def _items(self, tag: str | None = None) -> Iterator[None]:
        if tag:
            self._tag(tag)
        self._open(f"the {tag or 'list'}")
        return self._until_closed()

    def _until_closed(self) -> Iterator[None]:
        while self._tokens.ahead not in _CLOSING:
            yield
        self._close()

    def _open(self, what: str) -> None:
        if (token := self._tokens.take(what)) not in _OPENING:
            raise self._tokens.error(f"Expected a bracket to open {what}, but found {brief(token)}.")

    def _close(self) -> None:
        if (token := self._tokens.take("a closing bracket")) not in _CLOSING:
            raise self._tokens.error(f"Expected a closing bracket, but found {brief(token)}.")


def _bare(token: str) -> str:
    return token[1:-1].removesuffix(":") if token[:1] == '"' else token
