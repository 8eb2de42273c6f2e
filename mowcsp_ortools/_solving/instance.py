"""What a solve needs to know of a `Model`, a CpModel or a linear program."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from mowcsp_ortools._modelling.numbers import Exact
from mowcsp_ortools._results.preferences import Preference
from mowcsp_ortools._scaling.legend import Legend
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.run import Candidate, Snapshot
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import Change, WarmStart

if TYPE_CHECKING:
    from mowcsp_ortools._cpsat.program import Program


class Instance(Protocol):
    @property
    def legend(self) -> Legend: ...

    @property
    def own_limits(self) -> Mapping[int, Exact]: ...

    @property
    def tie_variables(self) -> Sequence[int] | None:
        """Those in which two assignments must differ to count as two, if not any."""

    def rows_from(self, warm_start: Any) -> Array:
        """The assignments as rows of values, which need not be feasible."""

    def solutions_of(self, values: Array) -> Solutions:
        """Rows that an earlier run found for this same instance."""

    def change_since(self, earlier: "Instance") -> Change | None: ...

    def essence(self) -> list[Array]:
        """Arrays that are equal only for instances with the same solutions."""

    @property
    def has_components(self) -> bool:
        """Whether the native engine may solve it in parts."""

    @property
    def has_coarse_goals(self) -> bool:
        """Whether it has goals that the search priced only once an assignment was whole."""

    def saved_as(self, backend: str) -> str:
        """The name by which a checkpoint knows this choice of back end."""

    def with_weighted_sum(self, weights: Array) -> "Instance":
        """The same with one more objective for queries, which the legend does not know of."""

    def fitted(self, start: WarmStart, query: Query, budget: Budget) -> WarmStart:
        """With some guesses turned into solutions, which even a solve without time can return."""

    def encoded(self, budget: Budget) -> "Program":
        """For CP-SAT."""


Solve = Callable[[Instance, Query, WarmStart], Snapshot]


@runtime_checkable
class SelfSufficient(Protocol):
    """An instance that neither back end can take, and that brings its own methods."""

    def candidate(self, query: Query, start: WarmStart) -> Candidate: ...

    def preferred(self, preference: Preference, query: Query, start: WarmStart, solve: Solve) -> Snapshot: ...


class Preparer(Protocol):
    def __call__(self, budget: Budget, version: int | None = None) -> Instance:
        """With `version`, scaled as it was for checkpoints of that old format."""
