"""Seeded models with counts, runs, automata and connections, and what those mean in plain Python."""

import itertools
import random
from fractions import Fraction
from functools import cache

import networkx as nx
import numpy as np

import mowcsp_ortools as mo

SHIFTS = ["off", "early", "late"]


def beyond(number, least, most):
    return max(0, (least or 0) - number, 0 if most is None else number - most)


def count(model, rng, scope, **options):
    values, least = rng.sample(SHIFTS, rng.randint(1, 2)), rng.randint(1, len(scope) // 2)
    lower, upper = rng.choice([(least, None), (None, least), (least, least + 1)])
    model.add_count(scope, values, lower=lower, upper=upper, **options)
    return lambda row: beyond(sum(value in values for value in row), lower, upper)


def runs(model, rng, scope, **options):
    values = rng.sample(SHIFTS, rng.randint(1, 2))
    shortest, longest = rng.choice([(2, None), (3, None), (None, 1), (None, 2), (2, 2), (2, 3), (3, 4)])
    model.add_runs(scope, values, shortest=shortest, longest=longest, **options)

    def units(row):
        pieces = [(inside, len(list(run))) for inside, run in itertools.groupby(v in values for v in row)]
        return sum(
            beyond(length, shortest if 0 < k < len(pieces) - 1 else 0, longest)
            for k, (inside, length) in enumerate(pieces)
            if inside
        )

    return units


def automaton(model, rng, scope):
    states = ["a", ("b", 1), -3]
    pairs = itertools.product(states, SHIFTS)
    moves = {pair: rng.choice(states) for pair in pairs if pair[1] == "off" or rng.random() < 0.8}
    finals = rng.sample(states, 2)
    model.add_automaton(scope, "a", finals, [(*pair, target) for pair, target in moves.items()])

    def units(row):
        state = "a"
        for value in row:
            state = moves.get((state, value))
        return state not in finals

    return units


def connected(model, rng, scope):
    graph = nx.relabel_nodes(nx.gnm_random_graph(len(scope), len(scope) + 1, rng), dict(enumerate(scope)))
    values = rng.choice([None, SHIFTS[:1], SHIFTS[1:]])
    model.add_connected(graph, values)

    @cache
    def is_whole(nodes):
        return not nodes or nx.is_connected(graph.subgraph(nodes))

    return lambda row: (
        not all(
            is_whole(tuple(v for v, own in zip(scope, row, strict=True) if own == value))
            for value in values or SHIFTS
        )
    )


KINDS = [(count, False), (count, True), (runs, False), (runs, True), (automaton, False), (connected, False)]
SENSES = [{"cost": "min", "ease": "min"}, {"cost": "min", "ease": "max"}]


class Case:
    """A model, and a function from an assignment to its costs, or to None if it is infeasible."""

    def __init__(self, model, costs):
        self.model, self.costs = model, costs
        self.signs = np.array([-1 if name in model.maximize else 1 for name in model.objectives])

    def assignments(self):
        variables = self.model.variables
        rows = itertools.product(*map(self.model.domain, variables))
        return (dict(zip(variables, row, strict=True)) for row in rows)

    def front(self, is_admitted=lambda assignment, costs: True):
        """The rows of values of each point."""
        ties = {}
        for assignment in self.assignments():
            if (costs := self.costs(assignment)) is not None and is_admitted(assignment, costs):
                ties.setdefault(tuple(costs), set()).add(tuple(assignment.values()))
        best = []
        for point in sorted(ties, key=lambda point: tuple(self.signs * point)):
            best += [point] * (not any((self.signs * other <= self.signs * point).all() for other in best))
        return {point: ties[point] for point in best}

    def limited(self, name, worst):
        self.model.set_limit(name, worst)
        h = self.model.objectives.index(name)

        def costs(assignment):
            own = self.costs(assignment)
            return None if own is None or self.signs[h] * (own[h] - worst) > 0 else own

        return Case(self.model, costs)


def ties_of(front):
    assert front.status in ("complete", "infeasible")
    return {p.exact_costs: {tuple(own.values()) for own in p.assignments} for p in front}


def pattern_case(seed, variables=range(7), senses=None, kinds=None, pairs=3):
    """The first variable has its values in another order."""
    rng, variables = random.Random(seed), list(variables)
    model, parts = mo.Model(senses or rng.choice(SENSES)), []
    model.add_variable(variables[0], SHIFTS[::-1])
    model.add_variables(variables[1:], SHIFTS)
    for scope in [*([v] for v in variables[1:]), *(rng.sample(variables, 2) for _ in range(pairs))]:
        cells = itertools.product(SHIFTS, repeat=len(scope))
        table = {cell: np.array([rng.randint(-1, 4), rng.randint(0, 3)]) for cell in cells}
        columns = [{cell: int(costs[h]) for cell, costs in table.items()} for h in range(2)]
        model.add_costs(scope, dict(zip(model.objectives, columns, strict=True)))
        parts.append((scope, table.__getitem__))
    for add, is_soft in kinds or [KINDS[seed % len(KINDS)], *rng.choices(KINDS, k=rng.randint(0, 2))]:
        scope = rng.sample(variables, rng.randint(max(3, len(variables) - 2), len(variables)))
        weights = np.array([rng.randint(0, 2), rng.randint(1, 2)])
        options = {"weights": dict(zip(model.objectives, weights, strict=True))} if is_soft else {}
        units = add(model, rng, scope, **options)
        parts.append((scope, cache(_charge(units, weights if is_soft else None))))

    def costs(assignment):
        charges = [charge(tuple(assignment[v] for v in scope)) for scope, charge in parts]
        return None if any(own is None for own in charges) else sum(charges).tolist()

    return Case(model, costs)


def _charge(units, weights):
    return lambda row: units(row) * weights if weights is not None else None if units(row) else 0


def scenario_case(cases, combine, probabilities=None):
    shares = probabilities or [Fraction(1, len(cases))] * len(cases)
    model = mo.over_scenarios([case.model for case in cases], combine, probabilities=probabilities)

    def combined(name, costs):
        if (combine if isinstance(combine, str) else combine[name]) == "mean":
            return sum(share * cost for share, cost in zip(shares, costs, strict=True))
        return min(costs) if name in model.maximize else max(costs)

    def costs(assignment):
        each = [case.costs(assignment) for case in cases]
        return None if None in each else list(map(combined, model.objectives, zip(*each, strict=True)))

    return Case(model, costs)


def time_case(cases, plan=None):
    def costs(assignment):
        plans = [{v: assignment[v, step] for v in case.model.variables} for step, case in enumerate(cases)]
        each = [case.costs(own) for case, own in zip(cases, plans, strict=True)]
        pairs = itertools.pairwise([plan or {}, *plans])
        changes = sum(old[v] != new[v] for old, new in pairs for v in old.keys() & new.keys())
        return None if None in each else [*map(sum, zip(*each, strict=True)), changes]

    return Case(mo.over_time([case.model for case in cases], plan=plan), costs)


def typical_limit(case, name):
    """The case within a limit that about half of its solutions meet."""
    h = case.model.objectives.index(name)
    costs = sorted(own[h] for own in map(case.costs, case.assignments()) if own is not None)
    return case.limited(name, costs[len(costs) // 2]) if costs else case


def ahead_case(seed, n=5):
    """Over scenarios, over time, or one within the other; some with limits and some separable."""
    rng = random.Random(seed)
    senses = SENSES[seed % 2]

    def some(variables):
        is_separable = seed % 5 == 4
        kinds = [(count, False)] if is_separable else [rng.choice([KINDS[1], KINDS[3], *KINDS])]
        case = pattern_case(rng.getrandbits(20), variables, senses, kinds, 0 if is_separable else 2)
        return typical_limit(case, rng.choice(list(senses))) if rng.random() < 0.3 else case

    def scenarios(variables, make=some):
        combine = rng.choice(["worst", "worst", "mean", {"cost": "mean", "ease": "worst"}])
        shares = [Fraction(1, 2), Fraction(1, 5), Fraction(3, 10)] if combine == "mean" else None
        return scenario_case([make(variables) for _ in range(3)], combine, shares)

    if seed % 4 == 0:
        steps = [some("xyz"), typical_limit(scenarios("wxz"), "cost")]
        return time_case(steps, rng.choice([None, {"x": "night", "y": "off", "gone": "off"}]))
    return scenarios(range(n), scenarios) if seed % 4 == 1 else scenarios(range(n))


def roster_model(people, days, seed=0):
    rng = np.random.default_rng(seed)
    model = mo.Model(["uncovered", "dislike"])
    forward = [(a, b, b) for a in SHIFTS for b in SHIFTS if (a, b) != ("late", "early")]
    for person in range(people):
        row = [(person, day) for day in range(days)]
        model.add_variables(row, SHIFTS)
        model.add_tables([[cell] for cell in row], {"dislike": rng.integers(0, 5, (days, 3))})
        model.add_runs(row, SHIFTS[1:], shortest=3, longest=4)
        model.add_runs(row, ["off"], shortest=2)
        model.add_automaton(row, "off", SHIFTS, forward)
    for day, shift in itertools.product(range(days), SHIFTS[1:]):
        column = [(person, day) for person in range(people)]
        model.add_count(column, [shift], lower=people // 4, weights={"uncovered": 1})
    return model
