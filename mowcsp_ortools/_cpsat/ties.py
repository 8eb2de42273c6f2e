"""Listing the solutions that share a point."""

from collections.abc import Sequence

from ortools.sat.python import cp_model

_REPEATS_ALLOWED = 200


class TieCollector(cp_model.CpSolverSolutionCallback):
    """Keeps one solution for each combination of the tie variables' values."""

    def __init__(self, variables: Sequence[int] | None, most: int) -> None:
        super().__init__()
        self._variables, self._most, self._repeats = variables, most, 0
        self._seen: dict[tuple[int, ...], tuple[int, ...]] = {}
        self._excluded = 0

    @property
    def found(self) -> list[tuple[int, ...]]:
        return list(self._seen.values())

    @property
    def is_full(self) -> bool:
        return len(self._seen) >= self._most

    @property
    def is_swamped(self) -> bool:
        """Whether auxiliary variables multiply the solutions too far for plain enumeration."""
        return self._variables is not None and self._repeats > _REPEATS_ALLOWED + 4 * len(self._seen)

    def on_solution_callback(self) -> None:
        self.add(tuple(self.response_proto.solution))
        if self.is_full or self.is_swamped:
            self.stop_search()

    def add(self, solution: tuple[int, ...]) -> None:
        key = solution if self._variables is None else tuple(solution[index] for index in self._variables)
        self._repeats += key in self._seen
        self._seen.setdefault(key, solution)

    def exclude_found(self, model: cp_model.CpModel) -> None:
        """Forbids the combinations that have been found since the last call."""
        variables = [model.get_int_var_from_proto_index(index) for index in self._variables or ()]
        if not variables:
            model.add_bool_or([])
        elif keys := list(self._seen)[self._excluded :]:
            model.add_forbidden_assignments(variables, keys)
        self._excluded = len(self._seen)
