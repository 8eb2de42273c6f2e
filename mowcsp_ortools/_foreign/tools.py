"""Which tool an object comes from, and what the adapter of a tool for linear programs must tell."""

import importlib
from collections.abc import Container, Hashable, Iterable
from typing import Any, NamedTuple, Protocol

_PACKAGES = {"ortools.math_opt.": "mathopt", "pulp.": "pulp", "pyomo.": "pyomo", "cpmpy.": "cpmpy"}


class Sum(NamedTuple):
    terms: Iterable[tuple[Any, Any]]  # the tool's variables, and their coefficients
    constant: Any = 0


class Row(NamedTuple):
    name: str
    lower: Any  # None, or an infinity, if there is none
    total: Sum | None  # None if it is not linear
    upper: Any


class Goal(NamedTuple):
    name: str
    expression: Any
    is_maximized: bool


class Adapter(Protocol):
    """A module with these functions. They raise `ModelError` for what a linear program cannot hold."""

    def check(self, model: Any) -> None: ...

    def variables(self, model: Any) -> Iterable[Any]: ...

    def rows(self, model: Any) -> Iterable[Row]: ...

    def goals(self, model: Any) -> list[Goal]: ...

    def linear(self, expression: Any) -> Sum | None: ...

    def is_maximized(self, expression: Any) -> bool:
        """Whether it is an objective that says so itself."""

    def domain(self, variable: Any) -> tuple[Any, Any, bool]:
        """Its bounds, as in a row, and whether it is an integer."""

    def identity(self, variable: Any) -> Hashable: ...

    def owns(self, model: Any, variable: Any) -> bool: ...


def tool_of(given: Any) -> str | None:
    """Its class may be the user's own, derived from the tool's."""
    modules = (f"{kind.__module__}." for kind in type(given).__mro__)
    return next((tool for own in modules for start, tool in _PACKAGES.items() if own.startswith(start)), None)


def adapter_for(tool: str) -> Any:
    return importlib.import_module(f"{__package__}.from_{tool}")


def key_of(given: Any, keys: Container[Hashable]) -> Any:
    """A tool's variable goes by its name, or in MathOpt by its id if the name is missing or shared."""
    if not tool_of(given) or not hasattr(given, "name"):
        return given
    return given.name if given.name in keys else getattr(given, "id", given.name)
