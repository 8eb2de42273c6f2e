"""What reduced costs leave of a region, as a small problem for the provers."""

from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array, Problem, Rows, Tables, Terms, starts_of
from native_bnb.two_phase.domains import Domain, entries_of, open_columns
from native_bnb.two_phase.linear_form import LinearForm


class Remainder(NamedTuple):
    """The form's undecided variables, with only their allowed columns as values."""

    problem: Problem
    offsets: Array  # the costs of the other variables
    decided: Array  # their columns
    columns: Array  # of each value of each variable

    @classmethod
    def of(cls, form: LinearForm, domain: Domain, most_entries: int) -> "Remainder | None":
        """None if its rows, which have an entry for every value of their variables, would have more."""
        is_open = open_columns(form, domain)
        columns = np.flatnonzero(is_open)
        decided = np.flatnonzero(domain.columns & ~is_open)
        sizes = np.unique(form.owners[columns], return_counts=True)[1]
        if (rows := _rows(form, domain, columns, decided, sizes, most_entries)) is None:
            return None
        firsts = starts_of(sizes)
        tables = []
        for size in np.unique(sizes).tolist():
            variables = np.flatnonzero(sizes == size)[:, None]
            costs = form.costs[columns[firsts[variables] + np.arange(size)]]
            tables.append(Tables(variables, costs, np.zeros(costs.shape[:2], np.bool_)))
        problem = Problem(sizes, tuple(tables), rows, Terms.of([]))
        return cls(problem, form.costs[decided].sum(axis=0), decided, columns)

    def restored(self, values: Array) -> Array:
        """The columns of each row of values, in the order of the form's variables."""
        taken = self.columns[starts_of(self.problem.sizes)[:-1] + values]
        return np.sort(np.hstack([taken, np.tile(self.decided, (len(values), 1))]), axis=1)


def _rows(
    form: LinearForm, domain: Domain, columns: Array, decided: Array, sizes: Array, most_entries: int
) -> Rows | None:
    numbers, rows, entries = entries_of(form, domain, columns)
    owners = np.repeat(np.arange(len(sizes)), sizes)[numbers]
    keys, terms = np.unique(rows * np.int64(len(sizes)) + owners, return_inverse=True)
    term_rows, variables = np.divmod(keys, max(1, len(sizes)))
    offsets = starts_of(sizes[variables])
    if offsets[-1] > most_entries:
        return None
    dense = np.zeros(offsets[-1], np.int64)
    dense[offsets[terms] + numbers - starts_of(sizes)[owners]] = entries
    least = np.minimum.reduceat(dense, offsets[:-1])
    constants = np.zeros(len(form.lower), np.int64)
    np.add.at(constants, term_rows, least)
    np.add.at(constants, *entries_of(form, domain, decided)[1:])
    kept, counts = np.unique(term_rows, return_counts=True)
    result = Rows(
        Terms(starts_of(counts), variables, offsets, dense - np.repeat(least, np.diff(offsets))),
        (form.lower - constants)[kept],
        (form.upper - constants)[kept],
        np.ones(len(kept), np.bool_),
        np.zeros((len(kept), 2, form.costs.shape[1]), np.int64),
    )
    return result._replace(
        lower=result.lower.clip(0, result.most + 1), upper=result.upper.clip(-1, result.most)
    )
