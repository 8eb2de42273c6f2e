"""The two ends from which labels grow. Depth 0 is the end itself."""

from functools import cached_property

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, starts_of
from native_bnb.diagrams.layers import Arcs, fill_distances
from native_bnb.kernels.directions import LANES, Directions, empty_lanes


class Side:
    """The diagram as it is seen from one end."""

    def __init__(self, arcs: list[Arcs], variables: Array, directions: Directions, budget: Budget) -> None:
        """`arcs[depth]` leads back from the nodes at `depth + 1`, and gives `variables[depth]` its value."""
        self.arcs, self.variables, self.directions, self._budget = arcs, variables, directions, budget

    @cached_property
    def distances(self) -> list[Array]:
        """Of each node from this end, in every lane."""
        scaling = self.directions.shifts, self.directions.weights.ravel()
        starts = starts_of([1, *(len(arcs.starts) - 1 for arcs in self.arcs)]) * LANES
        distances = np.split(empty_lanes(starts[-1]), starts[1:-1])
        distances[0][:] = 0
        for depth, arcs in self._budget.polling(enumerate(self.arcs)):
            fill_distances(arcs, *scaling, distances[depth], distances[depth + 1])
            self._budget.spend(1e-5 + 1e-8 * len(arcs.ends))
        return distances
