"""Models too large to finish, beside what one would use instead, in the same time on the same two cores."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import moocore
import networkx as nx
import numba
import numpy as np
import pymetis
from instances import Pairwise
from measuring import header, lead, row
from ortools.sat.python import cp_model

import mowcsp_ortools as mo

SECONDS = 10
EARLY = (1, 3)  # seconds
RUNS = 24  # of the rival annealer, each on a weighted sum


@numba.njit(nogil=True)
def sweep(values, local, starts, others, tables, temperature):
    """`local` holds what each value would cost beside the neighbours' present ones."""
    for _ in range(10):
        for variable, old in enumerate(values):
            new = np.random.randint(local.shape[1])
            if (
                new != old
                and local[variable, new] - local[variable, old] < temperature * np.random.exponential()
            ):
                values[variable] = new
                for arc in range(starts[variable], starts[variable + 1]):
                    for value in range(local.shape[1]):
                        local[others[arc], value] += tables[arc, new, value] - tables[arc, old, value]


def annealed(problem: Pairwise, weights: np.ndarray, seconds: float) -> np.ndarray:
    arcs = np.vstack([problem.ends, problem.ends[:, ::-1]])
    order = np.argsort(arcs[:, 0])
    owners, others = arcs[order].T.copy()
    tables = np.vstack([problem.costs, problem.costs.swapaxes(1, 2)])[order] @ weights
    values = np.random.default_rng().integers(problem.values, size=problem.nodes)
    local = np.zeros((problem.nodes, problem.values))
    np.add.at(local, owners, tables[np.arange(len(tables)), :, values[others]])
    starts = owners.searchsorted(np.arange(problem.nodes + 1))
    hot = local.std(axis=1).mean()
    start = time.perf_counter()
    while (passed := (time.perf_counter() - start) / seconds) < 1:
        sweep(values, local, starts, others, tables, hot * 0.03**passed)
    sweep(values, local, starts, others, tables, 0.0)
    return values


def beside_annealing(problem: Pairwise) -> tuple[mo.Model, np.ndarray]:
    m = problem.objectives
    weights = np.vstack([np.eye(m) + 1e-3, np.random.default_rng(1).dirichlet(np.ones(m), RUNS - m)])
    annealed(problem, weights[0], 0.01)
    with ThreadPoolExecutor(2) as pool:
        plans = list(pool.map(lambda own: annealed(problem, own, 2 * SECONDS / RUNS), weights))
    return problem.model(), problem.evaluate(np.array(plans))


def beside_metis(side: int, parts: int) -> tuple[mo.Model, np.ndarray]:
    """Borders cut, against the largest population less the smallest."""
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    people = np.random.default_rng(1).integers(200, 2000, len(graph))
    model = mo.Model.from_graph(graph, {"cut": "==", "spread": None}, domain=range(parts), default_weight=1)
    model.add_spread("spread", [{v: {part: int(people[v])} for v in graph} for part in range(parts)])
    points = []
    for imbalance, seed in itertools.product([1, 10, 30, 100], range(25)):
        options = pymetis.Options(ufactor=imbalance, seed=seed)
        adjacency = [list(graph[v]) for v in graph]
        cut, plan = pymetis.part_graph(parts, adjacency, vweights=people.tolist(), options=options)
        points.append((cut, np.ptp(np.bincount(plan, people, parts))))
    return model, np.array(points)


def roster_rules(nurses: int, days: int):
    """Each is a sum of (nurse, day, shifts that count) with its largest value. Shift 0 is a day off."""
    work = (1, 2, 3)
    for nurse in range(nurses):
        yield [(nurse, day, work) for day in range(days)], 2 * days // 3
        for pattern in ([work] * 6, [(0,), work, (0,)], [(3,), (1, 2)], [(2,), (1,)]):
            for first in range(days - len(pattern) + 1):
                yield [(nurse, first + k, shifts) for k, shifts in enumerate(pattern)], len(pattern) - 1


def beside_cp_sat(nurses: int, days: int = 28) -> tuple[mo.Model, np.ndarray]:
    """Shifts left uncovered, against the most that any nurse dislikes the roster."""
    dislikes = np.random.default_rng(1).integers(-8, 6, (nurses, days, 4)).clip(0).tolist()
    demands = {(day, shift): nurses * (4 - shift) // 9 for day in range(days) for shift in (1, 2, 3)}
    cells = list(itertools.product(range(nurses), range(days)))
    model = mo.Model(["uncovered", "worst"])
    model.add_variables(cells, range(4))
    program = cp_model.CpModel()
    works = {cell: [program.new_bool_var("") for _ in range(4)] for cell in cells}
    for shifts in works.values():
        program.add_exactly_one(shifts)
    for terms, most in roster_rules(nurses, days):
        model.add_linear({(n, d): dict.fromkeys(shifts, 1) for n, d, shifts in terms}, upper=most)
        program.add(sum(works[n, d][shift] for n, d, shifts in terms for shift in shifts) <= most)
    lacking = {key: program.new_int_var(0, nurses, "") for key in demands}
    for (day, shift), demand in demands.items():
        model.add_linear(
            {(n, day): {shift: 1} for n in range(nurses)}, lower=demand, weights={"uncovered": 1}
        )
        program.add(lacking[day, shift] + sum(works[n, day][shift] for n in range(nurses)) >= demand)
    model.add_maximum(
        "worst", [{(n, d): dict(enumerate(dislikes[n][d])) for d in range(days)} for n in range(nurses)]
    )
    worst = program.new_int_var(0, 5 * days, "")
    for n in range(nurses):
        program.add(worst >= sum(dislikes[n][d][s] * works[n, d][s] for d in range(days) for s in range(4)))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = SECONDS / 2
    solver.parameters.num_workers = 8
    points = []
    for weight in (20, 0.5):
        program.minimize(weight * sum(lacking.values()) + worst)
        if solver.solve(program) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            points.append((solver.value(sum(lacking.values())), solver.value(worst)))
    return model, np.array(points).reshape(-1, 2)


def lead_text(ahead: np.ndarray, behind: np.ndarray) -> str:
    return f"{lead(ahead, behind):.1%}" if len(behind) else "no point"


def report(label: str, rival: str, model: mo.Model, theirs: np.ndarray) -> None:
    *early, ours = (mo.solve(model, time_limit=limit, workers=2).to_numpy() for limit in (*EARLY, SECONDS))
    theirs = moocore.filter_dominated(theirs.astype(float)) if len(theirs) else theirs
    leads = lead_text(ours, theirs), lead_text(theirs, ours)
    row(label, rival, len(ours), len(theirs), *leads, *(lead_text(ours, own) for own in early))


def main() -> None:
    mo.warm_up()
    shortfalls = (f"Short at {limit} s" for limit in EARLY)
    header("Problem", "Rival", "Our points", "Its points", "Our lead", "Its lead", *shortfalls)
    for label, problem in [
        ("geometric graph of 600, 8 values", Pairwise.on(nx.random_geometric_graph(600, 0.1, seed=1), 8, 2)),
        ("grid 50x50, 4 values, 3 objectives", Pairwise.on(nx.grid_2d_graph(50, 50), 4, 3)),
        ("K150, 3 values", Pairwise.on(nx.complete_graph(150), 3, 2)),
    ]:
        report(label, "annealing", *beside_annealing(problem))
    report("1,600 precincts in 6 districts", "METIS", *beside_metis(40, 6))
    report("roster of 60 for 28 days", "CP-SAT", *beside_cp_sat(60))


if __name__ == "__main__":
    main()
