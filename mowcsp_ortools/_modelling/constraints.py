"""The handle that users keep for a constraint, and what a model stores under it."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple, Self

from mowcsp_ortools._errors import brief
from mowcsp_ortools._modelling.forms import Form
from mowcsp_ortools._modelling.rules import Rule


@dataclass(frozen=True, eq=False, repr=False)
class Constraint:
    """A handle for editing a constraint. It also works on copies of the model that returned it.

    Attributes
    ----------
    kind
        "soft", "hard", "costs", "clause", "linear", "all_different", "count", "runs", "automaton",
        "connected", "deviation", "used_values", "maximum", "minimum" or "spread"; and in a model over
        scenarios or over time, "worst" or "limit".
    scope
        The names of its variables.
    name
        The one that it was given, or None.
    """

    kind: str
    scope: tuple[Hashable, ...]
    name: Hashable = None

    def __repr__(self) -> str:
        name = "" if self.name is None else f" {brief(self.name)}"
        return f"<{self.kind} constraint{name} on {brief(self.scope)}>"

    def __deepcopy__(self, memo: object) -> Self:
        return self


class Entry(NamedTuple):
    rule: Rule
    form: Form  # over the current domains
