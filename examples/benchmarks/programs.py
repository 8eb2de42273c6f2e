"""CpModels that are too large to finish, beside plain calls of CP-SAT at equal time.

The plain calls minimise each objective and then their sum, scaled by the spans met, and keep every solution.
They use CP-SAT's full portfolio of eight threads. The reference point is 10% beyond the joint front.
"""

import itertools

import moocore
import numpy as np
from measuring import header, row
from ortools.sat.python import cp_model

import mowcsp_ortools as mo

SECONDS = 15
Program = tuple[cp_model.CpModel, dict[str, cp_model.LinearExprT]]


def job_shop(rng: np.random.Generator, jobs: int = 20, machines: int = 10) -> Program:
    """The last end, against weighted lateness."""
    model, lengths = cp_model.CpModel(), rng.integers(1, 50, (jobs, machines))
    horizon, queues, ends, delays = int(lengths.sum()), [[] for _ in range(machines)], [], []
    for job in lengths.tolist():
        end = 0
        for machine in rng.permutation(machines):
            start = model.new_int_var(0, horizon, "")
            model.add(start >= end)
            queues[machine].append(model.new_fixed_size_interval_var(start, job[machine], ""))
            end = start + job[machine]
        delay = model.new_int_var(0, 2 * horizon, "")
        model.add_max_equality(delay, [0, end - int(sum(job) * rng.uniform(1.2, 2.5))])
        ends.append(end)
        delays.append(int(rng.integers(1, 6)) * delay)
    for queue in queues:
        model.add_no_overlap(queue)
    last = model.new_int_var(0, 2 * horizon, "last end")
    model.add_max_equality(last, ends)
    return model, {"last end": last, "lateness": sum(delays)}


def collecting_tour(rng: np.random.Generator, places: int = 70) -> Program:
    """The length of a tour that may skip places, its tolls, and the prizes that it misses."""
    model, where = cp_model.CpModel(), rng.random(places) * 100 + rng.random(places) * 100j
    arcs = {arc: model.new_bool_var("") for arc in itertools.product(range(places), repeat=2) if any(arc)}
    model.add_circuit([(*arc, is_used) for arc, is_used in arcs.items()])
    return model, {
        "length": sum(round(abs(where[a] - where[b])) * is_used for (a, b), is_used in arcs.items()),
        "tolls": sum(int(rng.integers(50)) * is_used for (a, b), is_used in arcs.items() if a != b),
        "missed": sum(int(rng.integers(1, 100)) * arcs[place, place] for place in range(1, places)),
    }


def exams(rng: np.random.Generator, count: int = 80, periods: int = 24) -> Program:
    """Students with exams in a row, the seats in the fullest period, and the last period used."""
    model, sizes = cp_model.CpModel(), rng.integers(10, 120, count).tolist()
    times, in_a_row = [model.new_int_var(0, periods - 1, f"exam {k}") for k in range(count)], []
    for first, second in itertools.combinations(times, 2):
        if rng.random() < 0.15:
            apart, is_close = model.new_int_var(1, periods, ""), model.new_bool_var("")
            model.add_abs_equality(apart, first - second)
            model.add(apart >= 2).only_enforce_if(~is_close)
            in_a_row.append(int(rng.integers(1, 20)) * is_close)
    seats, last = model.new_int_var(0, sum(sizes), "seats"), model.new_int_var(0, periods, "last")
    model.add_cumulative([model.new_fixed_size_interval_var(time, 1, "") for time in times], sizes, seats)
    model.add_max_equality(last, times)
    return model, {"in a row": sum(in_a_row), "seats": seats, "last": last}


class Keeper(cp_model.CpSolverSolutionCallback):
    def __init__(self, objectives: list[cp_model.LinearExprT]) -> None:
        super().__init__()
        self.objectives, self.costs = objectives, []

    def on_solution_callback(self) -> None:
        self.costs.append(list(map(self.value, self.objectives)))


def by_plain_calls(model: cp_model.CpModel, objectives: list[cp_model.LinearExprT]) -> np.ndarray:
    def minimise(goal: cp_model.LinearExprT) -> None:
        model.minimize(goal)
        solver.solve(model, keeper)

    keeper, solver = Keeper(objectives), cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 8, SECONDS / (len(objectives) + 1)
    for objective in objectives:
        minimise(objective)
    spans = np.ptp(keeper.costs, axis=0) + 1
    minimise(cp_model.LinearExpr.weighted_sum(objectives, (spans.max() // spans).tolist()))
    return moocore.filter_dominated(np.array(keeper.costs, float))


def compare_with_plain_calls() -> None:
    header(
        "Program", "Our points", "Plain points", "Our best values", "Plain best values", "Hypervolume ratio"
    )
    for label, build in [
        ("job shop, 20 jobs on 10 machines", job_shop),
        ("tour of up to 70 places, with prizes", collecting_tour),
        ("80 exams in 24 periods", exams),
    ]:
        model, objectives = build(np.random.default_rng(1))
        ours = mo.solve_cp_model(model, objectives, time_limit=SECONDS, progress=False).to_numpy()
        plain = by_plain_calls(model, list(objectives.values()))
        joint = moocore.filter_dominated(np.concatenate([ours, plain]))
        reference = joint.max(axis=0) + 0.1 * np.ptp(joint, axis=0) + 1
        ratio = moocore.hypervolume(ours, ref=reference) / moocore.hypervolume(plain, ref=reference)
        bests = (", ".join(f"{cost:.0f}" for cost in points.min(axis=0)) for points in (ours, plain))
        row(label, len(ours), len(plain), *bests, f"{ratio:.2f}")


if __name__ == "__main__":
    compare_with_plain_calls()
