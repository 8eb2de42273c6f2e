"""The frozen problem as a CP-SAT model.

Every auxiliary variable is fixed by the problem's own, so each assignment is exactly one solution.
A literal is a Boolean's index, or `~index` for its negation, as in CP-SAT's own messages. In sums an
integer from 0 may stand in its place, whose negation is its largest value less itself.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from ortools.sat.python import cp_model

from mowcsp_ortools._cpsat.meters import Literal, add_automaton, add_connection
from mowcsp_ortools._cpsat.program import MODEL_BYTES, SOLVER_BYTES, Costs, Program
from mowcsp_ortools._cpsat.variables import TRUE, Literals, wide_integers
from native_bnb.core.budget import Budget
from native_bnb.core.features import Feature
from native_bnb.core.meters import Automaton, Connection, Worst
from native_bnb.core.problem import Array, Gauge, Peak, Problem, Row

Linear = tuple[list[int], list[int], int]  # variables, coefficients and a constant


class Encoder:
    def __init__(
        self, problem: Problem, budget: Budget | None = None, *, keeps_integers: bool = True
    ) -> None:
        (Feature.CONSTRAINTS | Feature.PEAKS | Feature.GAUGES).require(problem)
        self.model, self._problem, self._budget = cp_model.CpModel(), problem, budget or Budget()
        self._proto, self._count, self._items = self.model.proto, 0, 0
        self._paying: list[int] = []  # literals, each with the costs that it brings
        self._paid: list[Array] = []
        self._spans: dict[int, int] = {}  # of the variables in sums that are not Booleans
        self._positions: dict[int, int] = {}  # integer views, by variable
        self._new_variable(1, 1)
        sizes = problem.sizes.tolist()
        wide = sorted(wide_integers(problem)) if keeps_integers else []
        self._integers = {variable: self._new_variable(0, sizes[variable] - 1) for variable in wide}
        self._spans |= {index: sizes[variable] - 1 for variable, index in self._integers.items()}
        literals = [[] if k in self._integers else self._one_of(size) for k, size in enumerate(sizes)]
        self.literals = Literals(problem, literals, self._integers)

    def program(self) -> Program:
        costs = self._encoded(self._problem)
        self._budget.hold(self._items * MODEL_BYTES, "the CP-SAT model")
        return Program(self.model, costs, self.literals, None)

    def _encoded(self, problem: Problem) -> Costs:
        """The problem is the whole one, or a case within that."""
        outer = self._paying, self._paid
        self._paying = []
        self._paid = []
        for scope, costs, forbidden in self._budget.polling(problem.each_table()):
            if scope and scope[0] in self._integers:
                self._pay([TRUE, self._integers[scope[0]]], np.array([costs[0], costs[1] - costs[0]]))
            else:
                self._add_table([self.literals.of[variable] for variable in scope], costs, forbidden)
        for row in problem.rows.each():
            self._add_row(row)
        for terms in problem.distinct.groups():
            self._add_all_different(terms)
        for peak in problem.peaks:
            self._add_peak(peak)
        for gauge in problem.gauges:
            self._add_gauge(gauge)
        result = self._costs(problem.m)
        self._paying, self._paid = outer
        return result

    def integer_view(self, variable: int, numbers: Sequence[int]) -> int:
        """A new integer variable that takes each value's number."""
        view = self.model.new_int_var_from_domain(cp_model.Domain.from_values(numbers), "")
        self._count += 1
        for literal, number in zip(self.literals.of[variable], numbers, strict=True):
            self._linear([view.index], [1], [number, number], literal)
            self._linear(
                [view.index], [1], [cp_model.INT_MIN, number - 1, number + 1, cp_model.INT_MAX], ~literal
            )
        return int(view.index)

    def _add_table(self, scope: list[Sequence[int]], costs: Array, forbidden: Array) -> None:
        if forbidden.any():
            self._require(scope, ~forbidden)
        allowed = costs[~forbidden]
        if not allowed.any():
            return
        if len(scope) <= 1:
            self._pay(scope[0] if scope else [TRUE], costs.reshape(-1, costs.shape[-1]))
            return
        keys = np.ascontiguousarray(allowed).view(np.dtype((np.void, allowed.shape[1] * 8))).ravel()
        _, examples, kinds = np.unique(keys, return_index=True, return_inverse=True)
        if len(examples) <= 2 or len(examples) * 2 <= forbidden.shape[-1]:
            kind_of_cell = np.full(forbidden.shape, -1)
            kind_of_cell[~forbidden] = kinds
            self._add_cost_levels(scope, kind_of_cell, allowed[examples])
        else:
            self._add_cell_literals(scope, np.argwhere(~forbidden), allowed)

    def _add_cost_levels(self, scope: list[Sequence[int]], kind_of_cell: Array, levels: Array) -> None:
        """A literal per different cost, which for a soft constraint is a single Boolean."""
        literals = self._one_of(len(levels))
        self._pay(literals, levels)
        for kind, literal in enumerate(literals):
            self._require(scope, (kind_of_cell == kind) | (kind_of_cell < 0), literal)

    def _add_cell_literals(self, scope: list[Sequence[int]], cells: Array, costs: Array) -> None:
        """A literal per tuple, adding up to each of its values' literals: the tightest linear relaxation."""
        literals = np.array([self._new_variable(0, 1) for _ in cells])
        self._pay(literals.tolist(), costs)
        for values, column in zip(scope, cells.T, strict=True):
            for position, value in enumerate(values):
                self._constraint().exactly_one.literals.extend(
                    [~value, *literals[column == position].tolist()]
                )

    def _require(self, scope: list[Sequence[int]], allowed: Array, condition: int = TRUE) -> None:
        """One clause per tuple of all variables but the last, which lists the values left for that one."""
        unless = [] if condition == TRUE else [~condition]
        if not scope:
            self._clause(unless)
            return
        last = np.array(scope[-1])
        for prefix in np.argwhere(~allowed.all(axis=-1)).tolist():
            head = unless + [~values[position] for values, position in zip(scope, prefix, strict=False)]
            fits = allowed[tuple(prefix)]
            self._clause(head + (~last[~fits] if fits.sum() == len(last) - 1 else last[fits]).tolist())

    def _add_row(self, row: Row) -> None:
        holds = TRUE if row.hard else self._new_variable(0, 1)
        if not row.hard:
            self._pay([holds, ~holds], row.costs)
        terms = self._weighted_literals(row.terms)
        literals = [literal for literal, _ in terms]
        is_logic = not any(variable in self._integers for variable, _ in row.terms)
        is_count = is_logic and all(entry == 1 for _, entry in terms)
        most = sum(int(entries.max()) for _, entries in row.terms)
        if row.lower > row.upper:
            self._clause([~holds])
        elif is_count and row.lower == 1 and row.upper >= most:
            self._add_clause_row(literals, holds)
        elif is_logic and row.upper == 0 and not row.hard:
            self._add_clause_row(literals, ~holds)
        elif row.hard and is_count and row.upper == 1:
            constraint = self._constraint()
            (constraint.exactly_one if row.lower else constraint.at_most_one).literals.extend(literals)
        else:
            self._add_linear_row(terms, row, holds)

    def _weighted_literals(self, terms: list[tuple[int, Array]]) -> list[tuple[int, int]]:
        weighted = []
        for variable, entries in terms:
            if variable not in self._integers:
                literals = self.literals.of[variable]
                weighted += [(literals[k], int(entries[k])) for k in np.flatnonzero(entries).tolist()]
            elif slope := int(entries[1] - entries[0]):
                index = self._integers[variable]
                weighted.append((index if slope > 0 else ~index, abs(slope)))
        return weighted

    def _add_clause_row(self, literals: list[int], holds: int) -> None:
        self._clause(literals if holds == TRUE else [~holds, *literals])
        if holds != TRUE:
            constraint = self._constraint()
            constraint.enforcement_literal.append(~holds)
            constraint.bool_and.literals.extend([~literal for literal in literals])

    def _add_linear_row(self, terms: list[tuple[int, int]], row: Row, holds: int) -> None:
        variables, coefficients, constant = _over_variables(terms, self._spans)
        lower, upper = row.lower - constant, row.upper - constant
        self._linear(variables, coefficients, [lower, upper], holds)
        if holds != TRUE:
            self._linear(
                variables, coefficients, [cp_model.INT_MIN, lower - 1, upper + 1, cp_model.INT_MAX], ~holds
            )

    def _add_peak(self, peak: Peak) -> None:
        sums = [_over_variables(self._weighted_literals(terms), self._spans) for terms in peak.sums.groups()]
        sums = [
            (v, c, offset + constant)
            for (v, c, offset), constant in zip(sums, peak.constants.tolist(), strict=True)
        ]
        height = self._largest(sums, 0, peak.span)
        if peak.is_spread:
            negated = [(v, [-c for c in coefficients], -offset) for v, coefficients, offset in sums]
            ends, height = [height, self._largest(negated, -peak.span, 0)], self._new_variable(0, peak.span)
            self._linear([*ends, height], [1, 1, -1], [0, 0], TRUE)
        self._spans[height] = peak.span
        self._pay([TRUE, height], np.array([peak.span * peak.costs[0], peak.costs[1] - peak.costs[0]]))

    def _add_gauge(self, gauge: Gauge) -> None:
        meter = gauge.meter
        self._count_item(meter.lookups if isinstance(meter, Connection) else 1)
        paying: list[int] = []
        if isinstance(meter, Worst):
            paying = [self._worst(meter, 0 if gauge.is_hard else gauge.span)]
        elif isinstance(meter, Automaton):
            self._count_item(meter.targets.size // 4)
            positions = [self._position(variable) for variable in meter.variables.tolist()]
            paying = [own.index for own in add_automaton(self.model, meter, positions, is_hard=gauge.is_hard)]
        elif isinstance(meter, Connection):
            literals = [list(map(self._literal, self.literals.of[v])) for v in meter.variables.tolist()]
            add_connection(self.model, meter, literals, self._budget)
        self._count = len(self._proto.variables)
        self._spans |= {variable: max(self._proto.variables[variable].domain) for variable in paying}
        unit = gauge.costs[1] - gauge.costs[0]
        self._pay([TRUE, *paying], np.array([gauge.span * gauge.costs[0], *[unit] * len(paying)]))

    def _worst(self, worst: Worst, most: int) -> int:
        sums: list[Linear] = [([], [], 0)]
        for case, constant in zip(worst.cases, worst.constants.tolist(), strict=True):
            costs = self._encoded(case)
            sums.append(
                (
                    costs.variables.tolist(),
                    costs.coefficients[:, 0].tolist(),
                    int(costs.constants[0]) + constant,
                )
            )
        return self._largest(sums, 0, most)

    def _position(self, variable: int) -> cp_model.IntVar:
        if variable not in self._positions:
            self._positions[variable] = self.integer_view(variable, range(self._problem.sizes[variable]))
        return self.model.get_int_var_from_proto_index(self._positions[variable])

    def _literal(self, literal: int) -> Literal:
        boolean = self.model.get_bool_var_from_proto_index(max(literal, ~literal))
        return boolean if literal >= 0 else ~boolean

    def _largest(self, sums: list[Linear], lower: int, upper: int) -> int:
        largest, maximum = self._new_variable(lower, upper), self._constraint().lin_max
        maximum.target.vars.append(largest)
        maximum.target.coeffs.append(1)
        for variables, coefficients, offset in sums:
            expression = maximum.exprs.add()
            expression.vars.extend(variables)
            expression.coeffs.extend(coefficients)
            expression.offset = offset
        return largest

    def _add_all_different(self, terms: list[tuple[int, Array]]) -> None:
        self.model.add_all_different([self._label(variable, labels) for variable, labels in terms])

    def _label(self, variable: int, labels: Array) -> cp_model.LinearExpr:
        if variable not in self._integers:
            return self.model.get_int_var_from_proto_index(self.integer_view(variable, labels.tolist()))
        position = self.model.get_int_var_from_proto_index(self._integers[variable])
        return position * int(labels[1] - labels[0]) + int(labels[0])

    def _costs(self, m: int) -> Costs:
        literals, paid = (
            np.array(self._paying, np.int64),
            np.concatenate([np.zeros((0, m), np.int64), *self._paid]),
        )
        coefficients = np.zeros((self._count, m), np.int64)
        np.add.at(coefficients, np.maximum(literals, ~literals), np.where(literals[:, None] < 0, -paid, paid))
        constants = paid[literals < 0].sum(axis=0) + coefficients[TRUE]
        coefficients[TRUE] = 0
        variables = np.flatnonzero(coefficients.any(axis=1))
        spans = np.array([self._spans.get(variable, 1) for variable in variables.tolist()], np.int64)
        activities = [sum(column) for column in (np.abs(coefficients[variables]).T * spans).tolist()]
        return Costs(variables, coefficients[variables], constants, activities)

    def _pay(self, literals: Iterable[int], costs: Array) -> None:
        self._paying += literals
        self._paid.append(costs)

    def _one_of(self, size: int) -> list[int]:
        if size == 1:
            return [TRUE]
        if size == 2:
            boolean = self._new_variable(0, 1)
            return [~boolean, boolean]
        literals = [self._new_variable(0, 1) for _ in range(size)]
        self._constraint().exactly_one.literals.extend(literals)
        return literals

    def _new_variable(self, lower: int, upper: int) -> int:
        self._count_item()
        self._proto.variables.add().domain.extend((lower, upper))
        self._count += 1
        return self._count - 1

    def _constraint(self) -> "cp_model.cmh.ConstraintProto":
        self._count_item()
        return self._proto.constraints.add()

    def _count_item(self, count: int = 1) -> None:
        self._items += count
        if self._items % 16 < count:
            self._budget.check()
            self._budget.require(self._items * (MODEL_BYTES + SOLVER_BYTES), "the CP-SAT model")

    def _clause(self, literals: list[int]) -> None:
        self._constraint().bool_or.literals.extend(literals or [~TRUE])

    def _linear(
        self, variables: list[int], coefficients: list[int], domain: list[int], condition: int
    ) -> None:
        constraint = self._constraint()
        if condition != TRUE:
            constraint.enforcement_literal.append(condition)
        constraint.linear.vars.extend(variables)
        constraint.linear.coeffs.extend(coefficients)
        constraint.linear.domain.extend(domain)


def _over_variables(terms: list[tuple[int, int]], spans: Mapping[int, int]) -> Linear:
    """A sum of weighted literals, over their variables."""
    variables = [max(literal, ~literal) for literal, _ in terms]
    coefficients = [entry if literal >= 0 else -entry for literal, entry in terms]
    return (
        variables,
        coefficients,
        sum(entry * spans.get(~literal, 1) for literal, entry in terms if literal < 0),
    )
