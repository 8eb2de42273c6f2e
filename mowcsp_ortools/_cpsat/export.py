"""A `Model` as a CpModel that users can add to."""

from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from mowcsp_ortools._errors import unknown
from mowcsp_ortools._modelling.domains import Domain
from mowcsp_ortools._scaling.freeze import Frozen

if TYPE_CHECKING:
    from ortools.sat.python import cp_model

    from mowcsp_ortools._scaling.expressions import LinearForm


class ExportedObjectives(dict[str, "cp_model.LinearExpr"]):
    """Expressions by name. They keep their senses and exact coefficients, which an expression cannot hold."""

    def __init__(self, forms: dict[str, "LinearForm"], maximize: tuple[str, ...]) -> None:
        from mowcsp_ortools._scaling.expressions import expression_of

        super().__init__({name: expression_of(form) for name, form in forms.items()})
        self._originals = {name: (self[name], form) for name, form in forms.items()}
        self.maximize = maximize

    def exact_form(self, name: str) -> "LinearForm | None":
        expression, form = self._originals.get(name, (None, None))
        return form if expression is self[name] else None


class CpSatExport:
    """What `Model.to_cp_model` returns. It unpacks as `model, variables, objectives`.

    Attributes
    ----------
    model
        The `CpModel`, ready for more constraints.
    variables
        An `IntVar` for each name. It holds the value if the domain is all integers, and otherwise the
        value's position in the domain.
    objectives
        A linear expression for each name, to pass to `solve_cp_model`.
    maximize
        The names of the maximised objectives.
    """

    def __init__(self, frozen: Frozen) -> None:
        from mowcsp_ortools._cpsat.encoding import Encoder
        from mowcsp_ortools._scaling.expressions import LinearForm

        encoder = Encoder(frozen.problem, keeps_integers=False)  # users may ask for any value's literal
        costs, self.model = encoder.program().costs, encoder.model
        self._literals = {d.variable: (d, encoder.literals.of[k]) for k, d in enumerate(frozen.domains)}
        self.variables: dict[Hashable, cp_model.IntVar] = {}
        for number, domain in enumerate(frozen.domains):
            view = self.model.get_int_var_from_proto_index(encoder.integer_view(number, _numbers(domain)))
            self.variables[domain.variable] = view.with_name(str(domain.variable) or repr(domain.variable))
        booleans = [self.model.get_int_var_from_proto_index(index) for index in costs.variables.tolist()]
        forms = {}
        for h, (name, scale) in enumerate(zip(frozen.objectives.names, frozen.scales, strict=True)):
            column, constant = costs.coefficients[:, h].tolist(), int(costs.constants[h])
            forms[name] = LinearForm(
                booleans, [scale.sign * scale.unit * c for c in column], scale.exact(constant)
            )
            if h in frozen.limits:
                most = max(-1, min(scale.limit(frozen.limits[h]), int(frozen.problem.ranges[h])))
                self.model.add(
                    sum(c * boolean for c, boolean in zip(column, booleans, strict=True)) <= most - constant
                )
        self.maximize = frozen.objectives.maximized
        self.objectives: dict[str, cp_model.LinearExpr] = ExportedObjectives(forms, self.maximize)

    def literal(self, variable: Hashable, value: Hashable) -> "cp_model.LiteralT":
        """Finds the Boolean that is true when a variable takes a value.

        Parameters
        ----------
        variable, value
            As the `Model` names them.

        Returns
        -------
        literal
            For use in the `CpModel`'s constraints.
        """
        if variable not in self._literals:
            raise unknown("variable", variable, self._literals)
        domain, literals = self._literals[variable]
        index = literals[domain.position(value)]
        boolean = self.model.get_bool_var_from_proto_index(max(index, ~index))
        return boolean if index >= 0 else ~boolean

    def __iter__(self) -> Iterator[Any]:
        return iter((self.model, self.variables, self.objectives))


def _numbers(domain: Domain) -> list[int]:
    if all(isinstance(value, int | np.integer) and abs(int(value)) < 2**53 for value in domain.values):
        return [int(value) for value in domain.values]
    return list(range(len(domain)))
