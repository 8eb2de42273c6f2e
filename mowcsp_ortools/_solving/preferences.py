"""Ways of asking for one Pareto point instead of the whole front."""

from collections.abc import Sequence
from dataclasses import dataclass

from mowcsp_ortools._modelling.objectives import PerObjective


@dataclass(frozen=True)
class Lexicographic:
    """The best in the first objective, then among those the best in the second, and so on.

    Parameters
    ----------
    names
        The objectives, most important first. Those left out follow in the model's order.
    slack
        By how much each objective may fall short of its best for the sake of later ones: one number, a
        mapping from names, or a sequence in the order of `names`.
    """

    names: Sequence[str]
    slack: PerObjective | None = None


@dataclass(frozen=True)
class WeightedSum:
    """The least weighted sum of the costs, in which maximised objectives are subtracted.

    Parameters
    ----------
    weights
        A mapping from names (absent: 0), or a sequence in the model's order. None is negative.
    """

    weights: PerObjective


@dataclass(frozen=True)
class Nearest:
    """The Pareto point whose largest difference from a target, in any objective, is least.

    Parameters
    ----------
    target
        A mapping from names, or a sequence in the model's order. Objectives left out or None do not count.
    """

    target: PerObjective


Preference = Lexicographic | WeightedSum | Nearest
