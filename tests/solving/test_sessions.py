import gc
import random

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import mowcsp_ortools as mo
from tests.support.cases import TIES, Case, cases
from tests.support.models import dense_model, knapsack_model, paper_model, table_model


class RandomEdits(RuleBasedStateMachine):
    @initialize(seed=st.integers(0, 2**32), ties=TIES)
    def begin(self, seed, ties):
        self.case, self.ties = Case(random.Random(seed), most_variables=5, most_assignments=200), ties
        self.sessions = [mo.Session(backend=backend, ties=ties) for backend in ("native", "cpsat")]
        self.last = None

    @rule()
    def add_variable(self):
        self.case.add_variable()

    @precondition(lambda self: len(self.case.domains) > 1)
    @rule()
    def remove_variable(self):
        case = self.case
        case.model.remove_variable(name := case.rng.choice(list(case.domains)))
        del case.domains[name]
        case.meaning = {c: meaning for c, meaning in case.meaning.items() if name not in c.scope}

    @rule()
    def change_domain(self):
        case = self.case
        name = case.rng.choice(list(case.domains))
        for constraint in case.model.constraints_on(name):
            if constraint.kind == "costs":
                self.remove(constraint)
        case.domains[name] = case.rng.sample(
            range(-2, 5), case.rng.randint(1, min(4, len(case.domains[name]) + 1))
        )
        case.model.set_domain(name, case.domains[name])

    @rule()
    def add_constraint(self):
        self.case.add_constraint()

    @precondition(lambda self: self.case.meaning)
    @rule()
    def remove_constraint(self):
        self.remove(self.case.rng.choice(list(self.case.meaning)))

    def remove(self, constraint):
        self.case.model.remove(constraint)
        del self.case.meaning[constraint]

    @rule(share=st.sampled_from([0, 0.3, 1]))
    def change_weights(self, share):
        self.case.change_weights(share)

    @rule()
    def start_again_with_other_objectives(self):
        domains, self.case = self.case.domains, Case(self.case.rng, most_variables=1, most_assignments=200)
        case = self.case
        case.model, case.domains, case.meaning = (
            mo.Model(case.objectives, maximize=case.maximize),
            domains,
            {},
        )
        case.serial = 100 * len(domains) + case.rng.randrange(10**6)
        for name, values in domains.items():
            case.model.add_variable(name, values)
        for _ in range(5):
            case.add_constraint()

    @invariant()
    def every_way_of_reusing_gives_the_true_front(self):
        options, expected = self.case.bounded_front()
        for session in self.sessions:
            self.case.check(session.solve(self.case.model, **options), expected, self.ties)
        self.last = mo.solve(
            self.case.model, backend="native", ties=self.ties, warm_start=self.last, **options
        )
        self.case.check(self.last, expected, self.ties)


TestRandomEdits = RandomEdits.TestCase
TestRandomEdits.settings = settings(max_examples=30, stateful_step_count=12)


def test_untouched_parts_of_a_tree_are_not_eliminated_again():
    model, session = table_model(nx.balanced_tree(2, 5), 3, 2), mo.Session(backend="native")
    session.solve(model)
    model.add_costs([62], {"f0": [0, 5, 9]})
    front, cold = session.solve(model), mo.solve(model, backend="native", warm_start=session.solve(model))
    assert front.costs == cold.costs
    assert 0 < front.stats.nodes < cold.stats.nodes


def test_proofs_that_a_change_leaves_valid_save_solver_calls():
    model, session = knapsack_model(20, 2), mo.Session(backend="cpsat", workers=1)
    first = session.solve(model)
    unused = next(item for item in model.variables if not any(point.assignment[item] for point in first))
    model.add_costs([unused], {"profit0": [1, 0]})
    front = session.solve(model)
    assert front.costs == [(a + 1, b) for a, b in first.costs]
    assert front.stats.solver_calls <= 2 < first.stats.solver_calls


def test_an_unchanged_model_or_tighter_bounds_need_no_search(backend):
    model, session = dense_model(6, 2, 3), mo.Session(backend=backend)
    whole = session.solve(model, ties=True)
    for options in ({}, {"l": {"f0": whole.costs[5][0]}}, {"s": sum(whole.costs[5])}, {"ties": True}):
        front = session.solve(dense_model(6, 2, 3), **options)
        assert (front.status, front.costs) == ("complete", mo.solve(model, **options).costs)
        assert (front.stats.nodes, front.stats.solver_calls, front.stats.reused) == (0, 0, len(front))


def test_looser_bounds_do(backend):
    session = mo.Session(backend=backend)
    assert len(session.solve(paper_model(), l=0.6)) == 1
    assert len(session.solve(paper_model())) == 2
    assert len(session.solve(paper_model(), ties=True)[0].assignments) == 2


def test_assignments_are_repaired_by_name(backend):
    model, session = dense_model(6, 3, 2), mo.Session(backend=backend)
    session.solve(model)
    model.remove_variable(5)
    model.add_variable("new", "abc")
    model.add_hard(["new", 0], lambda letter, number: "cab".index(letter) == number)
    model.add_hard([1, 2], "!=")
    model.set_domain(3, [2, 0])
    front = session.solve(model)
    assert front.costs == mo.solve(model).costs
    assert front.stats.reused >= 3


@settings(max_examples=25)
@given(cases(most_assignments=200))
def test_a_cp_session_follows_changing_objectives(case):
    session = mo.Session()
    model, variables, objectives = case.model.to_cp_model()
    objectives = dict.fromkeys(objectives, 0)
    for _ in range(4):
        name = case.rng.choice(list(objectives))
        objectives[name] += sum(case.rng.randint(-2, 2) * variable for variable in variables.values())
        options = {"s": case.rng.choice([None, 3]), "l": case.rng.choice([None, 4])}
        front = session.solve_cp_model(model, objectives, **options)
        assert front.costs == mo.solve_cp_model(model, objectives, **options).costs
    assert session.solve_cp_model(model, objectives, **options).stats.solver_calls == 0


@pytest.mark.parametrize("backend", ["native", "cpsat"])
def test_a_session_holds_on_to_nothing_from_old_steps(backend):
    session, counts = mo.Session(backend=backend), []
    for step, model in enumerate(mo.random_sequence(nx.path_graph(3), 60, changed=0.5, objectives=2)):
        session.solve(model)
        if step in (29, 59):
            counts.append(reachable(session))
    assert counts[1] <= counts[0] + 20


def reachable(root):
    seen, pending = set(), [root]
    while pending:
        item = pending.pop()
        if id(item) not in seen and not callable(item):
            seen.add(id(item))
            pending += gc.get_referents(item)
    return len(seen)
