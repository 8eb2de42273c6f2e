"""Hypervolume beside pymoo's NSGA-II at equal time.

Both get one thread. The reference point is 10% beyond the worst cost that either found.
"""

import moocore
import networkx as nx
import numpy as np
from instances import Pairwise
from measuring import header, row
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

import mowcsp_ortools as mo

ROWS = [
    ("K100, 4 values, 3 objectives", Pairwise.on(nx.complete_graph(100), 4, 3)),
    ("K40, 3 values, 4 objectives", Pairwise.on(nx.complete_graph(40), 3, 4)),
    ("grid 20x20, 3 values, 2 objectives", Pairwise.on(nx.grid_2d_graph(20, 20), 3, 2)),
    ("tree of 500, 3 values, 3 objectives", Pairwise.on(nx.random_labeled_tree(500, seed=1), 3, 3)),
]


class AsProblem(Problem):
    def __init__(self, problem: Pairwise) -> None:
        super().__init__(
            n_var=problem.nodes, n_obj=problem.objectives, xl=0, xu=problem.values - 1, vtype=int
        )
        self.pairwise = problem

    def _evaluate(self, assignments, out, *arguments, **options):
        out["F"] = self.pairwise.evaluate(assignments.astype(int))


class Redraw(Mutation):
    """Gives about two variables a random value, since values have no order."""

    def __init__(self) -> None:
        super().__init__()
        self.rng = np.random.default_rng(1)

    def _do(self, problem, assignments, **options):
        fresh = self.rng.integers(problem.pairwise.values, size=assignments.shape)
        return np.where(self.rng.random(assignments.shape) < 2 / problem.n_var, fresh, assignments)


def nsga2(problem: Pairwise, seconds: float) -> np.ndarray:
    algorithm = NSGA2(sampling=IntegerRandomSampling(), crossover=UniformCrossover(), mutation=Redraw())
    return minimize(AsProblem(problem), algorithm, TimeBasedTermination(seconds), seed=1).F


def compare_hypervolumes() -> None:
    header("Problem", "Time", "Our points", "Our hypervolume over NSGA-II's")
    for label, problem in ROWS:
        for seconds in (1, 10):
            ours = mo.solve(problem.model(), time_limit=seconds, workers=1, progress=False).to_numpy()
            theirs = nsga2(problem, seconds)
            both = np.concatenate([ours, theirs])
            reference = both.max(axis=0) + 0.1 * np.ptp(both, axis=0)
            ratio = moocore.hypervolume(ours, ref=reference) / moocore.hypervolume(theirs, ref=reference)
            row(label, f"{seconds} s", len(ours), f"{ratio:.2f}")


if __name__ == "__main__":
    mo.warm_up()
    compare_hypervolumes()
