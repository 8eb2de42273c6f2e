"""Seeded Pyomo models, for both sides of the race with pyaugmecon. It wants the objectives in `obj_list`."""

import math
import random

import pyomo.environ as pyo


def _model() -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.rows = pyo.ConstraintList()
    model.obj_list = pyo.ObjectiveList()
    return model


def knapsack(items: int, objectives: int) -> pyo.ConcreteModel:
    rng = random.Random(1)
    model = _model()
    model.x = pyo.Var(range(items), within=pyo.Binary)
    sizes = [rng.randint(10, 100) for _ in range(items)]
    model.rows.add(sum(size * model.x[item] for item, size in enumerate(sizes)) <= sum(sizes) // 2)
    for _ in range(objectives):
        model.obj_list.add(expr=sum(rng.randint(10, 100) * x for x in model.x.values()), sense=pyo.maximize)
    return model


def covering(columns: int, rows: int) -> pyo.ConcreteModel:
    rng = random.Random(1)
    model = _model()
    model.x = pyo.Var(range(columns), within=pyo.Binary)
    for _ in range(rows):
        model.rows.add(sum(model.x[column] for column in rng.sample(range(columns), columns // 10)) >= 1)
    for _ in range(2):
        model.obj_list.add(expr=sum(rng.randint(1, 100) * x for x in model.x.values()))
    return model


def staffing(days: int) -> pyo.ConcreteModel:
    """How many start a stretch of three or of five days on each day. The integers have no upper bounds."""
    rng = random.Random(1)
    model = _model()
    model.x = pyo.Var(range(days), (3, 5), within=pyo.NonNegativeIntegers)
    for day in range(days):
        present = sum(model.x[start, length] for start, length in model.x if (day - start) % days < length)
        model.rows.add(present >= rng.randint(10, 30))
    model.obj_list.add(expr=sum((length * 10 + rng.randint(0, 9)) * x for (_, length), x in model.x.items()))
    model.obj_list.add(expr=sum(rng.randint(1, 9) * x for x in model.x.values()))
    return model


def facilities(sites: int, customers: int, objectives: tuple[str, ...]) -> pyo.ConcreteModel:
    """Sites of limited size share each customer's demand."""
    rng = random.Random(1)
    places = [(rng.random(), rng.random()) for _ in range(sites + customers)]
    demand = [rng.randint(5, 35) for _ in range(customers)]
    dirt = [round(rng.uniform(1, 5), 2) for _ in range(sites)]
    model = _model()
    model.open = pyo.Var(range(sites), within=pyo.Binary)
    model.share = pyo.Var(range(sites), range(customers), bounds=(0, 1))
    for customer in range(customers):
        model.rows.add(sum(model.share[:, customer]) == 1)
    for (site, _), share in model.share.items():
        model.rows.add(share <= model.open[site])
    for site, is_open in model.open.items():
        size = round(rng.uniform(3, 5) * sum(demand) / sites)
        model.rows.add(sum(q * model.share[site, k] for k, q in enumerate(demand)) <= size * is_open)
    served = [(site, places[sites + k], demand[k] * share) for (site, k), share in model.share.items()]
    goals = {
        "building": sum(rng.randint(300, 700) * is_open for is_open in model.open.values()),
        "transport": sum(round(10 * math.dist(places[site], home), 2) * q for site, home, q in served),
        "emissions": sum(dirt[site] * q for site, _, q in served),
    }
    goals["cost"] = goals["building"] + goals["transport"]
    for name in objectives:
        model.obj_list.add(expr=goals[name])
    return model


def lots(products: int, periods: int) -> pyo.ConcreteModel:
    """Lot sizing: the cost of setups and stock, against overtime."""
    rng = random.Random(1)
    model = _model()
    model.setup = pyo.Var(range(products), range(periods), within=pyo.Binary)
    model.make = pyo.Var(range(products), range(periods), within=pyo.NonNegativeReals)
    model.stock = pyo.Var(range(products), range(periods), within=pyo.NonNegativeReals)
    model.overtime = pyo.Var(range(periods), within=pyo.NonNegativeReals)
    for (product, period), make in model.make.items():
        before = model.stock[product, period - 1] if period else 0
        model.rows.add(before + make - model.stock[product, period] == rng.randint(20, 80))
        model.rows.add(make <= 80 * (periods - period) * model.setup[product, period])
    for period, overtime in model.overtime.items():
        model.rows.add(sum(model.make[:, period]) <= 55 * products + overtime)
    model.obj_list.add(
        expr=sum(rng.randint(200, 400) * x for x in model.setup.values()) + sum(model.stock.values())
    )
    model.obj_list.add(expr=sum(model.overtime.values()))
    return model


def blending(products: int, objectives: int) -> pyo.ConcreteModel:
    """A linear program without integers."""
    rng = random.Random(1)
    model = _model()
    model.x = pyo.Var(range(products), bounds=(0, 10))
    for _ in range(products // 2):
        model.rows.add(sum(rng.randint(0, 9) * x for x in model.x.values()) <= 10 * products)
    for _ in range(objectives):
        model.obj_list.add(expr=sum(rng.randint(1, 50) * x for x in model.x.values()), sense=pyo.maximize)
    return model


# Each with the tolerance that both sides must reach, as a share of the ranges; 0 for the exact front.
RACES = {
    "knapsack of 60": (lambda: knapsack(60, 2), 0),
    "knapsack of 25, 3 objectives": (lambda: knapsack(25, 3), 0),
    "covering of 40 rows by 150 columns": (lambda: covering(150, 40), 0),
    "staffing of 10 days, unbounded integers": (lambda: staffing(10), 0),
    "15 sites for 60 customers, building and transport": (
        lambda: facilities(15, 60, ("building", "transport")),
        0.01,
    ),
    "12 sites for 40 customers, cost and emissions": (
        lambda: facilities(12, 40, ("cost", "emissions")),
        0.01,
    ),
    "lot sizing, 4 products for 8 periods": (lambda: lots(4, 8), 0.01),
    "linear program of 100 products, 3 objectives": (lambda: blending(100, 3), 0.01),
}
