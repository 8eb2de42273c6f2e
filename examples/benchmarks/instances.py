"""The benchmarks' instances, as plain data that every solver can read."""

from dataclasses import dataclass, replace
from itertools import pairwise

import networkx as nx
import numpy as np

import mowcsp_ortools as mo


@dataclass(frozen=True)
class Pairwise:
    """A table of integer cost vectors per edge: `costs[edge, value, value, objective]`."""

    nodes: int
    ends: np.ndarray
    costs: np.ndarray

    @classmethod
    def on(cls, graph: nx.Graph, values: int, objectives: int, seed: int = 1) -> "Pairwise":
        """Each objective charges an edge's weight for a random half of its pairs of values."""
        rng, graph = np.random.default_rng(seed), nx.convert_node_labels_to_integers(graph)
        ends = np.sort(np.array(graph.edges), axis=1)
        weights = rng.integers(1, 10_000, (len(ends), 1, 1, objectives))
        return cls(len(graph), ends, weights * rng.integers(0, 2, (len(ends), values, values, objectives)))

    @property
    def values(self) -> int:
        return self.costs.shape[1]

    @property
    def objectives(self) -> int:
        return self.costs.shape[3]

    def model(self) -> mo.Model:
        model = mo.Model([f"f{h + 1}" for h in range(self.objectives)])
        for node in range(self.nodes):
            model.add_variable(node, range(self.values))
        for ends, table in zip(self.ends.tolist(), self.costs, strict=True):
            model.add_costs(ends, dict(zip(model.objectives, table.transpose(2, 0, 1), strict=True)))
        return model

    def evaluate(self, assignments: np.ndarray) -> np.ndarray:
        first, second = assignments[:, self.ends[:, 0]], assignments[:, self.ends[:, 1]]
        return self.costs[np.arange(len(self.ends)), first, second].sum(axis=1)

    def drifted(self, share: float, rng: np.random.Generator) -> "Pairwise":
        """With a share of the weights multiplied by 0.5 to 1.5."""
        shape = len(self.ends), 1, 1, self.objectives
        percents = np.where(rng.random(shape) < share, rng.integers(50, 151, shape), 100)
        return replace(self, costs=self.costs * percents // 100)


@dataclass(frozen=True)
class Linear:
    """Maximise `profits @ x` over 0-1 vectors with `rows @ x <= capacities`."""

    profits: np.ndarray
    rows: np.ndarray
    capacities: np.ndarray

    @classmethod
    def knapsack(cls, items: int, objectives: int, seed: int = 1, rows: int = 1) -> "Linear":
        rng = np.random.default_rng(seed)
        sizes = rng.integers(1, 100, (rows, items))
        return cls(rng.integers(1, 100, (objectives, items)), sizes, sizes.sum(axis=1) // 2)

    @classmethod
    def covering(cls, items: int, rows: int, seed: int = 1) -> "Linear":
        rng = np.random.default_rng(seed)
        members = np.array([rng.permutation(items) < items // 15 for _ in range(rows)], int)
        return cls(-rng.integers(1, 100, (2, items)), -members, -np.ones(rows, int))

    def model(self) -> mo.Model:
        names = [f"f{h + 1}" for h in range(len(self.profits))]
        model = mo.Model(names, maximize=names)
        for item, profits in enumerate(self.profits.T.tolist()):
            model.add_variable(item, [0, 1])
            model.add_costs([item], {name: [0, profit] for name, profit in zip(names, profits, strict=True)})
        for row, capacity in zip(self.rows.tolist(), self.capacities.tolist(), strict=True):
            model.add_linear({item: size for item, size in enumerate(row) if size}, upper=capacity)
        return model


@dataclass(frozen=True)
class Permutation:
    """Each position takes another item, and pays `own[position, item]` and `steps[item, next item]`."""

    own: np.ndarray
    steps: np.ndarray | None = None

    @classmethod
    def assignment(cls, agents: int, objectives: int, seed: int = 1) -> "Permutation":
        return cls(np.random.default_rng(seed).integers(1, 21, (agents, agents, objectives)))

    @classmethod
    def tour(cls, cities: int, objectives: int, seed: int = 1) -> "Permutation":
        """From the last city and back to it, with a map of its own for each objective."""
        x, y = np.random.default_rng(seed).uniform(0, 1000, (2, cities, 1, objectives))
        distances = np.hypot(x - x.swapaxes(0, 1), y - y.swapaxes(0, 1)).astype(int)
        steps = distances[:-1, :-1]
        own = np.zeros_like(steps)
        own[[0, -1]] = distances[-1, :-1]
        return cls(own, steps)

    def model(self) -> mo.Model:
        positions, names = range(len(self.own)), [f"f{h + 1}" for h in range(self.own.shape[2])]
        model = mo.Model(names)
        for position, costs in enumerate(self.own):
            model.add_variable(position, positions)
            model.add_costs([position], dict(zip(names, costs.T, strict=True)))
        if self.steps is not None:
            for pair in pairwise(positions):
                model.add_costs(pair, dict(zip(names, self.steps.transpose(2, 0, 1), strict=True)))
        model.add_all_different(positions)
        return model


@dataclass(frozen=True)
class Frequencies:
    """Duplex radio links in two bands. Close frequencies interfere, at costs of 1, 10, 100 or 1,000."""

    links: int
    values: int
    density: float
    retunes: bool = False  # whether the links that leave a random plan are a second objective
    seed: int = 1

    def tables(self) -> dict[tuple[int, int], np.ndarray]:
        rng, numbers = np.random.default_rng(self.seed), np.arange(self.values)
        outward, tables = 14 * numbers, {}
        back = np.roll(outward, self.values // 2)
        for pair in nx.gnp_random_graph(self.links, self.density, self.seed).edges:
            distances = [np.abs(a[:, None] - b) for a in (outward, back) for b in (outward, back)]
            tables[pair] = sum(
                (d <= rng.integers(10, 3 * self.values)) * 10 ** rng.integers(4) for d in distances
            )
        return tables

    def plan(self) -> list[int]:
        return np.random.default_rng(self.seed).integers(self.values, size=self.links).tolist()

    def model(self) -> mo.Model:
        model = mo.Model(["interference", "retuned"][: 1 + self.retunes])
        for link, value in enumerate(self.plan()):
            model.add_variable(link, range(self.values))
            if self.retunes:
                model.add_clause({link: value}, {"retuned": 1})
        for pair, table in self.tables().items():
            model.add_costs(pair, {"interference": table})
        return model


@dataclass(frozen=True)
class Team:
    """Tasks go to people at a cost, against one goal over everybody's hours."""

    tasks: int
    people: int
    goal: str  # "maximum" or "spread"

    def model(self) -> mo.Model:
        rng, model = np.random.default_rng(1), mo.Model(["cost", self.goal])
        hours = rng.integers(1, 10, self.tasks).tolist()
        for task in range(self.tasks):
            model.add_variable(task, range(self.people))
            model.add_costs([task], {"cost": rng.integers(0, 10, self.people) + np.arange(self.people)})
        loads = [{task: {person: own} for task, own in enumerate(hours)} for person in range(self.people)]
        (model.add_maximum if self.goal == "maximum" else model.add_spread)(self.goal, loads)
        return model
