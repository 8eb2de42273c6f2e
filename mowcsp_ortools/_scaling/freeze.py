"""From a model to the frozen integer problem that all back ends share."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from mowcsp_ortools._modelling.batches import Batch
from mowcsp_ortools._modelling.domains import Domain
from mowcsp_ortools._modelling.network import CostNetwork
from mowcsp_ortools._modelling.numbers import Exact
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._scaling.assembly import assembled
from mowcsp_ortools._scaling.cases import CaseScaler
from mowcsp_ortools._scaling.legend import Legend
from mowcsp_ortools._scaling.scale import Scale
from mowcsp_ortools._scaling.stacks import Part, Stacks, stacked
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Problem


@dataclass(frozen=True, eq=False)
class Frozen:
    """A model as it stood when a solve began."""

    problem: Problem
    objectives: Objectives
    scales: tuple[Scale, ...]
    domains: tuple[Domain, ...]
    limits: dict[int, Exact]  # the model's own, by objective

    @property
    def legend(self) -> Legend:
        names = tuple(d.variable for d in self.domains)
        values = tuple(d.values for d in self.domains)
        return Legend(self.objectives, self.scales, self.problem.ranges, names, values)


def freeze(
    model: CostNetwork,
    budget: Budget | None = None,
    stacks: Stacks | None = None,
    *,
    is_literal: bool = False,
) -> Frozen:
    """`stacks` are the model's own, if they are at hand. `is_literal` is as for `to_integers`."""
    budget = budget or Budget()
    stacks = stacks or stacks_of(model, budget)
    domains = tuple(model._domains.values())
    sizes = np.array([len(domain.values) for domain in domains], np.int64)
    problem, scales = assembled(stacks, sizes, model._objectives, budget, is_literal=is_literal)
    scales = tuple(
        replace(own, error=own.error + more) for own, more in zip(scales, stacks.errors, strict=True)
    )
    return Frozen(problem, model._objectives, scales, domains, dict(model._limits))


def stacks_of(model: CostNetwork, budget: Budget) -> Stacks:
    scaler = CaseScaler(list(model._domains.values()), model._objectives, budget)
    stacks = stacked(scaler.without_cases(_numbered(model)), len(model.objectives), budget)
    return stacks._replace(errors=scaler.errors)


def _numbered(model: CostNetwork) -> Iterator[Part]:
    number = {name: position for position, name in enumerate(model.variables)}
    for stored in model._store.parts():
        if isinstance(stored, Batch):
            scopes = np.fromiter(map(number.__getitem__, chain.from_iterable(stored.scopes)), np.int64)
            yield scopes.reshape(len(stored.scopes), len(stored.scopes[0])), stored
        else:
            constraint, entry = stored
            yield [number[name] for name in constraint.scope], entry.form
