"""Linear programs as plain data, stated in each modelling tool, with answers that do not come from us."""

import itertools
import math
import random
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
import pulp
import pyomo.environ as pyo
from ortools.math_opt.python import mathopt

INF = math.inf


@dataclass
class Program:
    columns: dict = field(default_factory=dict)  # name: (lower, upper, whether it is an integer)
    rows: list = field(default_factory=list)  # (lower, terms, upper)
    objectives: dict = field(default_factory=dict)  # name: terms, with any constant under ""
    maximize: tuple = ()

    @property
    def signs(self):
        return np.array([-1 if name in self.maximize else 1 for name in self.objectives])

    def costs(self, values):
        return tuple(total(terms, values) for terms in self.objectives.values())

    def holds(self, values, slack=0):
        bounds = [(lower, {name: 1}, upper) for name, (lower, upper, _) in self.columns.items()]
        return all(
            lower - slack * sum(map(abs, terms.values()))
            <= total(terms, values)
            <= upper + slack * sum(map(abs, terms.values()))
            for lower, terms, upper in bounds + self.rows
        )

    def check_points(self, front):
        for point in front:
            plan = point.assignment
            assert {name: type(value) for name, value in plan.items()} == {
                name: int if is_integer else float for name, (_, _, is_integer) in self.columns.items()
            }
            assert self.holds(plan, 1e-5)
            assert np.allclose(np.array(self.costs(plan), float), point.costs, rtol=1e-6, atol=1e-6)


def total(terms, values):
    return sum(c * values[name] if name else c for name, c in terms.items())


def front_among(program, plans):
    points = {tuple(map(Fraction, program.costs(plan))) for plan in plans if program.holds(plan)}
    signs = program.signs.tolist()
    best = []
    for point in sorted(tuple(s * c for s, c in zip(signs, own, strict=True)) for own in points):
        if not any(all(a <= b for a, b in zip(other, point, strict=True)) for other in best):
            best.append(point)
    return sorted(tuple(s * c for s, c in zip(signs, point, strict=True)) for point in best)


def plans_in(ranges):
    return [dict(zip(ranges, values, strict=True)) for values in itertools.product(*ranges.values())]


def _typed(number):
    return int(number) if abs(number) < INF and number % 1 == 0 else float(number)


def _finite(number):
    return _typed(number) if abs(number) < INF else None


def _expression(terms, x):
    return total({name: _typed(c) for name, c in terms.items()}, x)


def _objectives(program, x):
    return {name: _expression(terms, x) for name, terms in program.objectives.items()}


def in_mathopt(program):
    """Like the others, it returns the model, its objectives and its variables."""
    model = mathopt.Model()
    x = {
        name: model.add_variable(lb=float(lower), ub=float(upper), is_integer=is_integer, name=name)
        for name, (lower, upper, is_integer) in program.columns.items()
    }
    for lower, terms, upper in program.rows:
        model.add_linear_constraint(lb=float(lower), ub=float(upper), expr=_expression(terms, x))
    return model, _objectives(program, x), x


def in_pulp(program):
    model = pulp.LpProblem()
    x = {
        name: model.add_variable(
            name, _finite(lower), _finite(upper), "Integer" if is_integer else "Continuous"
        )
        for name, (lower, upper, is_integer) in program.columns.items()
    }
    model += pulp.lpSum(x.values()) <= 10**30  # so that it knows them all
    for lower, terms, upper in program.rows:
        sides = {0: lower} if lower == upper else {1: lower, -1: upper}
        for sense, side in sides.items():
            if abs(side) < INF:
                model += pulp.LpConstraint(_expression(terms, x), sense, rhs=_typed(side))
    return model, _objectives(program, x), x


def in_pyomo(program):
    model = pyo.ConcreteModel()
    for name, (lower, upper, is_integer) in program.columns.items():
        domain = pyo.Integers if is_integer else pyo.Reals
        model.add_component(name, pyo.Var(domain=domain, bounds=(_finite(lower), _finite(upper))))
    x = {name: model.component(name) for name in program.columns}
    model.rows = pyo.ConstraintList()
    for lower, terms, upper in program.rows:
        model.rows.add((_finite(lower), _expression(terms, x), _finite(upper)))
    return model, _objectives(program, x), x


TOOLS = (in_mathopt, in_pulp, in_pyomo)


def mixed_program(seed, m=2, switches=3):
    """Amounts that need a switch, with objectives of very different sizes."""
    rng = random.Random(seed)
    amounts = [f"make{k}" for k in range(5)]
    program = Program(dict.fromkeys(amounts, (0, INF, False)))
    program.rows = [(8, dict.fromkeys(amounts, 1), INF)]
    program.rows += [(-INF, {name: rng.randint(1, 9) / 2 for name in amounts}, 50) for _ in range(3)]
    for k in range(switches):
        program.columns[f"on{k}"] = (0, 1, True)
        program.rows.append((-INF, {amounts[k]: 1, f"on{k}": -rng.choice([20, 10**4])}, 0))
        program.rows.append((0, {amounts[k]: 1, f"on{k}": -3}, INF))
    for name in "abc"[:m]:
        size = 10 ** rng.randint(-3, 4)
        terms = {own: round(size * rng.uniform(1, 9), 6) for own in program.columns}
        program.objectives[name] = terms | {"": size * rng.choice([0, -70, 5000])}
    program.maximize = ("b",) * (seed % 2 and m > 1)
    return program


def least(program, weights, caps=None):
    """The signed costs of the best weighted sum under caps: by GLOP, for each value of the integers."""
    best = []
    ranges = {name: range(a, b + 1) for name, (a, b, is_integer) in program.columns.items() if is_integer}
    model, objectives, x = in_mathopt(program)
    goals = [int(sign) * own for sign, own in zip(program.signs, objectives.values(), strict=True)]
    for row, cap in caps or ():
        model.add_linear_constraint(
            sum(float(w) * own for w, own in zip(row, goals, strict=True)) <= float(cap)
        )
    model.minimize(sum(float(w) * own for w, own in zip(weights, goals, strict=True)))
    for plan in plans_in(ranges):
        for name, value in plan.items():
            x[name].integer = False
            x[name].lower_bound = x[name].upper_bound = value
        if (result := mathopt.solve(model, mathopt.SolverType.GLOP)).has_primal_feasible_solution():
            best.append([mathopt.evaluate_expression(own, result.variable_values()) for own in goals])
    return min(map(np.array, best), key=lambda point: point @ weights, default=None)


def sampled_front(program, count=12, caps=()):
    """Signed Pareto points: first the ends, and then the best within random caps."""
    rng = np.random.default_rng(0)
    axes = np.eye(len(program.objectives))
    rough = np.array([least(program, axis, caps) for axis in axes])
    extents = np.ptp(rough, axis=0) + 1e-9
    ends = [
        least(program, (1 - axis) / extents, [*caps, (axis, own @ axis + 1e-9 * extents @ axis)])
        for axis, own in zip(axes, rough, strict=True)
    ]
    inner = []
    for _ in range(count):
        corner = np.min(ends, axis=0) + rng.random(len(axes)) * np.ptp(ends, axis=0)
        inner.append(
            least(program, (axes[0] + 1e-3) / extents, [*caps, *zip(axes[1:], corner[1:], strict=True)])
        )
    return np.array(ends + [point for point in inner if point is not None])
