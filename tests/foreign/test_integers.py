"""Integer programs get the exact front, whichever tool states them and however they are bounded."""

import pickle
import random
from fractions import Fraction

import pytest

import mowcsp_ortools as mo
from tests.support.linear_programs import INF, TOOLS, Program, front_among, in_pulp, plans_in, total


def solved(program, tool=in_pulp, **options):
    model, objectives, _ = tool(program)
    front = mo.solve_mip(model, objectives, maximize=program.maximize, **options)
    program.check_points(front)
    return front


def exact_costs(front):
    return [point.exact_costs for point in front]


def random_program(seed):
    """With a continuous total, another that follows from that, a slack, a constant and an unused variable."""
    rng = random.Random(seed)
    ranges = {"x": range(2), "y": range(-2, 3), "z": range(6), "w": range(3)}
    program = Program({name: (own[0], own[-1], True) for name, own in ranges.items()})

    def terms():
        return {name: Fraction(rng.randint(-9, 9) or 1, rng.choice([1, 1, 3, 10])) for name in ranges}

    parts = terms()
    program.columns |= {"sum": (-9, INF, False), "twice": (-INF, 30, False), "one": (1, 1, False)}
    program.columns |= {"slack": (0, 2, False), "idle": (-INF, -2, False)}
    program.rows = [(0, parts | {"sum": -1}, 0), (1, {"twice": 1, "sum": -2}, 1), (-8, terms(), 9)]
    program.rows.append((3, {"z": 1, "w": 1, "slack": 1, "one": 1}, INF))
    program.objectives = {name: terms() | {"": rng.randint(-9, 9)} for name in "abc"[: rng.randint(1, 3)]}
    program.objectives["a"] |= {"twice": Fraction(1, 2), "one": 4}
    program.maximize = ("a",) * (seed % 2)
    plans = plans_in(ranges)
    for plan in plans:
        plan["sum"] = total(parts, plan)
        plan |= {"twice": 2 * plan["sum"] + 1, "one": 1, "slack": 2, "idle": -2}
    return program, plans


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("backend", ["auto", "cpsat", "native"])
def test_fronts_match_enumeration(tool, backend):
    for seed in range(6):
        program, plans = random_program(seed)
        front = solved(program, tool, backend=backend)
        assert (front.status, exact_costs(front)) == ("complete", front_among(program, plans))


def test_options_hold_as_for_any_front():
    program, plans = random_program(4)
    model, objectives, x = in_pulp(program)
    whole = mo.solve_mip(model, objectives)
    limit = whole[len(whole) // 2].costs[0]
    assert (
        mo.solve_mip(model, objectives, l={"a": limit}).costs
        == whole.within({"a": limit}).costs
        != whole.costs
    )
    preference = mo.WeightedSum(dict.fromkeys(objectives, 1))
    assert mo.solve_mip(model, objectives, prefer=preference).costs == [whole.best(preference).costs]
    fixed = mo.solve_mip(model, objectives, fixed={x["z"]: 2, "x": 1.0})
    assert exact_costs(fixed) == front_among(program, [p for p in plans if (p["z"], p["x"]) == (2, 1)])
    start = {x[name]: float(value) for name, value in whole[0].assignment.items()}
    assert mo.solve_mip(model, objectives, warm_start=start, time_limit=0).costs == whole.costs[:1]
    assert whole.closest_to(start).changed == {}


def test_a_session_reuses_its_last_front_and_can_be_pickled():
    program, plans = random_program(4)
    session = mo.Session()
    session.solve_mip(*in_pulp(program)[:2])
    session = pickle.loads(pickle.dumps(session))
    program.objectives["b"]["z"] += 2
    front = session.solve_mip(*in_pulp(program)[:2])
    assert (exact_costs(front), front.stats.reused > 0) == (front_among(program, plans), True)


def test_a_checkpoint_goes_on_to_the_same_front(tmp_path):
    program, plans = random_program(4)
    for _ in range(2):
        front = solved(program, checkpoint=tmp_path / "run.json")
        assert exact_costs(front) == front_among(program, plans)
    assert front.stats.reused == len(front)


def unbounded_program(seed, kind):
    rng = random.Random(seed)
    program = Program(dict.fromkeys("xyz", (0, INF, True)))

    def terms(names="xyz"):
        return {name: rng.randint(1, 5) for name in names}

    program.objectives = {"a": terms(), "b": terms()}
    if kind == "covering":
        program.rows = [(rng.randint(5, 12), terms(), INF) for _ in range(2)]
        program.objectives["c"] = terms("x")
    elif kind == "balance":  # nothing but the front itself limits these
        program.rows = [(4, {"x": 2, "y": -1, "z": 1}, 4), (5, {"y": 1, "z": 2}, INF)]
        program.objectives["b"] = terms("z")
    elif kind == "free":
        program.columns = dict.fromkeys("xyz", (-INF, INF, True))
        program.rows = [(-3, {"x": 1, "y": 1}, 4), (-2, {"x": 1, "y": -1}, 5), (-1, {"z": 2, "x": -1}, 6)]
        program.maximize = ("b",)
    return program


@pytest.mark.parametrize("kind", ["covering", "balance", "free"])
def test_integers_need_no_bounds_of_their_own(kind):
    plans = plans_in(dict.fromkeys("xyz", range(-6 * (kind == "free"), 14)))
    for seed in range(4):
        program = unbounded_program(seed, kind)
        front = solved(program)
        assert (front.status, exact_costs(front)) == ("complete", front_among(program, plans))


def test_an_endless_front_is_refused_until_a_limit_ends_it():
    program = Program(
        dict.fromkeys("xy", (0, INF, True)), [], {"cost": {"x": 2, "y": 3}, "gain": {"x": 3, "y": 5}}
    )
    program.maximize = ("gain",)
    with pytest.raises(mo.ModelError, match="'gain' is unbounded"):
        solved(program)
    truth = front_among(program, plans_in(dict.fromkeys("xy", range(8))))
    assert solved(program, l={"cost": 12}).costs == [point for point in truth if point[0] <= 12]


def test_ties_are_not_cut_off_by_a_bound_that_only_the_front_needs():
    columns = {"x": (0, 2, True), "z": (0, INF, True)}
    rows = [(0, {"z": 1, "x": -1}, INF)]
    endless = Program(columns, rows, {"a": {"x": 1}, "b": {"x": -1}})
    assert solved(endless).costs == [(0, 0), (1, -1), (2, -2)]
    with pytest.raises(mo.ModelError, match="no bound is known for 'z': leave ties out"):
        solved(endless, ties=5)
    priced = solved(Program(columns, rows, {"a": {"z": 1}, "b": {"x": -1}}), ties=True)
    assert [list(point.assignments) for point in priced] == [[{"x": k, "z": k}] for k in range(3)]


def test_an_integer_that_nothing_bounds_leaves_the_front_approximate():
    columns = {"x": (0, INF, True), "y": (0, INF, True), "z": (0, 3, True)}
    program = Program(columns, [(0, {"x": 1, "y": -1, "z": -1}, 0)], {"a": {"z": 1}, "b": {"x": -2, "y": 2}})
    with pytest.warns(UserWarning, match="no bound is known for 'x'"):
        front = solved(program)
    assert (front.status, front.costs) == ("approximate", [(z, -2 * z) for z in range(4)])


@pytest.mark.parametrize("backend", ["cpsat", "native"])
def test_rows_with_all_the_digits_of_floats_stay_exact(backend):
    for seed in range(8):
        rng = random.Random(seed)
        ranges = dict.fromkeys("vwxyz", range(-1, 3))
        sizes = {name: Fraction(repr(rng.uniform(-1, 1) * 10 ** rng.randint(-2, 2))) for name in ranges}
        sums = sorted(total(sizes, plan) for plan in plans_in(ranges))
        row = (Fraction(f"{float(sums[300]):.11g}"), sizes, Fraction(f"{float(sums[600]):.11g}"))
        objectives = {own: {name: rng.randint(-9, 9) for name in ranges} for own in "ab"}
        program = Program(dict.fromkeys(ranges, (-1, 2, True)), [row], objectives)
        assert solved(program, backend=backend).costs == front_among(program, plans_in(ranges))


@pytest.mark.parametrize(
    ("column", "row"),
    [
        ((0.2, 0.8, True), (0, {"x": 1}, INF)),
        ((0, INF, True), (1, {"x": 2}, 1)),
        ((0, 5, True), (9, {"x": 1}, INF)),
        ((-INF, INF, True), (1, {"x": 2, "y": 2}, 1)),
        ((2, 1, False), (0, {"x": 1}, INF)),
    ],
)
def test_a_program_without_a_solution_is_infeasible(column, row):
    program = Program({"x": column, "y": (-INF, INF, True)}, [row], {"a": {"x": 1}, "b": {"x": -1}})
    assert solved(program).status == "infeasible"


def test_ties_differ_in_the_users_variables():
    program = Program(dict.fromkeys("xy", (0, 2, True)), [(2, {"x": 1, "y": 1}, 2)], {"a": {"x": 1, "y": 1}})
    assert sorted(plan["x"] for plan in solved(program, ties=True)[0].assignments) == [0, 1, 2]


def test_values_can_be_forbidden_at_the_ends_of_a_range_or_inside_it():
    program, plans = random_program(4)
    forbidden = {"z": [0, 3, 5], "y": 2}
    rest = [plan for plan in plans if plan["z"] not in (0, 3, 5) and plan["y"] != 2]
    assert (
        exact_costs(solved(program, forbidden=forbidden))
        == front_among(program, rest)
        != front_among(program, plans)
    )
    assert solved(program, forbidden={"x": [0, 1]}).status == "infeasible"
    with pytest.raises(mo.ModelError, match="'sum' is continuous"):
        solved(program, forbidden={"sum": [1]})
    with pytest.raises(mo.ModelError, match="hole in the range of 'x'"):
        solved(unbounded_program(0, "covering"), forbidden={"x": [2]})
