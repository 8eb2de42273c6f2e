import bz2
import codecs
import gzip
import itertools
import lzma
import random

import pytest

import mowcsp_ortools as mo
from tests.formats.samples import SAMPLES, WCSP

SAVINGS = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "windows lines": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac lines": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", SAMPLES)
def test_every_way_of_saving_gives_the_same_front(save, name, saving):
    text, options, front = SAMPLES[name]
    assert mo.solve(mo.read(save(name, SAVINGS[saving](text)), **options)).costs == front


@pytest.mark.parametrize(("suffix", "module"), [(".gz", gzip), (".xz", lzma), (".BZ2", bz2), ("", gzip)])
@pytest.mark.parametrize("name", SAMPLES)
def test_compression(save, name, suffix, module):
    text, options, front = SAMPLES[name]
    packed = module.compress(text.encode())
    assert mo.solve(mo.read(save(name + suffix, packed), **options)).costs == front
    with pytest.raises(mo.FormatError, match="damaged or cut short"):
        mo.read(save(name + suffix, packed[:-12]), **options)


def costs_by_tuple(model):
    tuples = itertools.product(*map(model.domain, model.variables))
    results = {values: model.evaluate(dict(zip(model.variables, values, strict=True))) for values in tuples}
    return {values: result.costs[0] for values, result in results.items() if result.feasible}


@pytest.mark.parametrize(
    ("function", "meaning"),
    [
        (">= 1 2", lambda x, y: max(0, y + 1 - x) if y + 1 - x <= 2 else None),
        ("> 0 1", lambda x, y: max(0, y + 1 - x) if y + 1 - x <= 1 else None),
        ("<= -1 2", lambda x, y: max(0, x + 1 - y) if x + 1 - y <= 2 else None),
        ("< 1 0", lambda x, y: 0 if x < y + 1 else None),
        ("= 1 1", lambda x, y: abs(y + 1 - x) if abs(y + 1 - x) <= 1 else None),
        ("disj 1 2 7", lambda x, y: 0 if x >= y + 2 or y >= x + 1 else 7),
        (
            "sdisj 1 2 2 3 5 6",
            lambda x, y: (
                None
                if x > 2 or (x < 2 and y < 3 and y < x + 1 and x < y + 2)
                else 5 * (x == 2) + 6 * (y == 3)
            ),
        ),
        ("knapsack 2 2 -1", lambda x, y: 0 if x == 1 and y != 1 else None),
        ("knapsackp 4 2 1 3 2 4 1 3 1", lambda x, y: 0 if x == 2 or (x, y) == (1, 3) else None),
        ("knapsackv 4 3 0 1 3 0 2 4 1 3 1", lambda x, y: 0 if x == 2 or (x, y) == (1, 3) else None),
        ("samong var 100 1 1 2 0 3", lambda x, y: 0 if (x in (0, 3)) != (y in (0, 3)) else None),
        ("alldiff 0 0", lambda x, y: 0 if x != y else None),
        ("alldiff 0\n0 0 0", lambda x, y: 0 if x != y else None),
        ("alldiff 1 2\n0 0 0", lambda x, y: 0 if x != y or x == 2 else None),
        ("alldiff\n0 0 0", lambda x, y: 0 if x != y else None),
        ("alldiff 1 2 0", lambda x, y: 0 if x != y or x == 2 else None),
    ],
)
def test_keyword_functions(save, function, meaning):
    model = mo.read(save("f.wcsp", f"f 2 4 {len(function.splitlines())} 100\n-4 4\n2 0 1 -1 {function}"))
    assert costs_by_tuple(model) == {
        t: c for t in itertools.product(range(4), repeat=2) if (c := meaning(*t)) is not None
    }


@pytest.mark.parametrize(
    ("parameters", "meaning"),
    [
        ("var 2", lambda t: 2 * (4 - len(set(t)))),
        ("dec 2", lambda t: 2 * sum(a == b for a, b in itertools.combinations(t, 2))),
        ("var 100", lambda t: 0 if len(set(t)) == 4 else None),
    ],
)
def test_soft_all_different(save, parameters, meaning):
    model = mo.read(save("f.wcsp", f"f 4 5 1 100\n2 3 5 4\n4 0 1 2 3 -1 salldiff {parameters}"))
    assert costs_by_tuple(model) == {
        t: c for t in itertools.product(*map(range, (2, 3, 5, 4))) if (c := meaning(t)) is not None
    }


@pytest.mark.parametrize(("default", "expected"), [(4, [(1,)]), (0, [(0,)]), (9, [(1,)])])
def test_a_sparse_table_of_high_arity_stays_a_list(save, default, expected):
    scope = " ".join(map(str, range(40)))
    text = f"f 40 2 1 9\n{'2 ' * 40}\n40 {scope} {default} 2\n{'0 ' * 40} 9\n{'1 ' * 40} 1"
    assert mo.solve(mo.read(save("f.wcsp", text)), backend="cpsat").costs == expected


def test_each_file_is_an_objective_and_its_bound_can_be_lifted(save):
    first = save("a.wcsp", "a 2 2 2 4\n2 2\n1 0 0 1\n1 3\n1 1 0 1\n1 3")
    second = save("b.cfn", "{{b >-99} [2 2] [{[0] [0 5]} {[1] [0 5]}]}")
    model = mo.read(first, second)
    assert (model.objectives, model.maximize, mo.solve(model).costs) == (("a", "b"), ("b",), [(0, 0), (3, 5)])
    assert mo.solve(mo.read(first, second, lift_bound=True)).costs == [(0, 0), (3, 5), (6, 10)]
    with pytest.raises(mo.FormatError, match=r"demo.wcsp.*differ from those of .*a.wcsp"):
        mo.read(first, save("demo.wcsp", WCSP))


def test_a_cfn_bound_applies_to_the_total(save):
    text = "{{p >-5.0} {x [a b]} [{[] [-6.0]} {[x] [1.0 1.59]}]}"
    assert costs_by_tuple(mo.read(save("f.cfn", text))) == {("b",): -4.5}


def test_huge_wcsp_costs_stay_exact(save):
    model = mo.read(save("f.wcsp", f"f 1 3 1 {2**70}\n3\n1 0 {2**70} 2\n1 {2**53 + 1}\n2 {2**53 + 2}"))
    assert mo.solve(model).costs == [(2**53 + 1,)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "f.wcsp",
            "f 2 2 1 9\n2 2\n2 0 1 -1 sgrammar 2",
            "line 3: The global function 'sgrammar' is not supported",
        ),
        ("f.wcsp", "f 2 2 1 9\n2 2\n2 0 1 0 1\n0 2 1", "line 4: Expected a value, from 0 to 1, but found 2"),
        ("f.wcsp", "f 2 2 2 9\n2 2\n1 0 0 0\n", "line 3: .*1 of 2 functions"),
        ("f.wcsp", "f 1 2 0 9\n9999999999", "line 2: Expected a domain size"),
        (
            "f.wcsp",
            "f 2 9 60 9\n999 999\n" + "2 0 1 0 0\n" * 60,
            "cells in all tables",
        ),
        ("f.wcsp", "f 9 9 0 9\n" + "999999 " * 9, "values in all domains"),
        ("f.cfn", "{{p <9} {x 2}\n[{[x] type ssame params {}}]}", "line 2: The global function 'ssame'"),
        ("f.cfn", "{{p <9} {x 2}\n[{[x] [1 2 3]}]}", "line 2: The table has 3 costs"),
        ("f.cfn", "{{p <9} {x 2 x 3} []}", "declared twice"),
        ("f.cfn", "{{p <9} {x 2} [{[y] [1 2]}]}", "'y', which is not among"),
        ("f.cfn", "{{p <9} {x 2} [{[x] costs nobody}]}", "No later function is named 'nobody'"),
        ("f.cfn", "[" * 100_000, "line 1"),
        ("f.mcnf", "h 1 2 0\no1 3 -1", "line 2: A clause must end in 0"),
        ("f.mcnf", "o999999999 1 1 0", "from 1 to 100"),
        ("f.opb", "min: +1 x1 ;\nsoft: 3 ;", "line 2: 'soft:' is not supported"),
        ("f.wcnf", "p wcnf 2 3 9\n9 1 2 0", "cut short"),
        ("f.wcsp", "f 2 2 1 9\n2 2\n2 0 1 -1 alldiff 0 1 0 0 1", "deltacosts"),
        ("f.wcsp", "f 2 2 1 9\n2 2\n2 0 1 -1 alldiff 2 0\n1 0", "line 3: The 2 exceptions"),
        ("f.opb", "+1 x1 >= 1;", "no objective"),
        ("f.col", "p edge 2 1\ne 1 3", "line 2: Vertices go from 1 to 2"),
        ("f.col", "p edge 99999999999 0", "more vertices than"),
        ("f.json", "[" * 100_000, "nested too deeply"),
        ("f.json", '{"format": "mowcsp-model",\n"version": 4}', "needs a later release"),
        ("f.json", '{\n"a": }', "line 2: It is not valid JSON"),
        ("f.csv", "PK\x03\x04", "zip archive"),
        ("f.docx", "text", "The format 'docx' is unknown"),
    ],
)
def test_errors_give_the_file_the_line_and_the_cause(save, name, text, message):
    with pytest.raises(mo.FormatError, match=f"{name}.*{message}"):
        mo.read(save(name, text), **{"domain": [0, 1]} if name == "f.col" else {})


def test_a_decompression_bomb_is_refused(save, monkeypatch):
    monkeypatch.setattr("mowcsp_ortools._files.source.MAX_BYTES", 2**21)
    with pytest.raises(mo.FormatError, match="limit of 2 MiB"):
        mo.read(save("f.mcnf.gz", gzip.compress(b"c\n" * 2**21)))


def test_a_graph_needs_a_domain_and_loses_its_self_loops(save):
    path = save("f.col", "p edge 2 2\ne 1 2\ne 2 2")
    with pytest.raises(mo.FormatError, match="give a domain"):
        mo.read(path)
    with pytest.warns(UserWarning, match="line 3: Self-loops"):
        assert mo.solve(mo.read(path, domain="ab")).costs == [(0,)]


@pytest.mark.parametrize("cost", [7, 10**18 - 1, 10**18, 2**63, 2**64 + 5])
@pytest.mark.parametrize("gap", [" ", " \t\n ", "\u00a0", " +"])
def test_tuples_read_in_bulk_or_one_by_one_cost_the_same(save, cost, gap):
    tuples = gap.join(f"0 1 3 1 0 {cost} 0 1 4".split())
    model = mo.read(save("a.wcsp", f"réseau 2 2 2 {10**30}\n2 2\n2 1 0 9 3\n{tuples}\n0 5 1 6"))
    costs = [model.evaluate({0: x, 1: y}).costs[0] - 6 for x, y in itertools.product([0, 1], repeat=2)]
    assert costs == [9, cost, 4, 9]


def test_a_fault_after_tuples_read_in_bulk_has_its_line(save):
    with pytest.raises(mo.FormatError, match="line 8: Expected a value, from 0 to 1, but found 2"):
        mo.read(save("a.wcsp", "a 2 2 2 99\n2 2\n1 0 0 2\n0 1\n1 3\n1 1 0 2\n0 1\n2 3\n"))


@pytest.mark.parametrize(
    ("written", "meant"),
    [("0.07", 0.07), ("-1.1", -1.1), ("5.", 5), ("0.129", 0.12), ("9999999999999.99", 9999999999999.99)],
)
def test_dense_cfn_costs_are_exact(save, written, meant):
    text = f'{{problem {{a "<{10**14}.00"}} variables [2] functions [{{scope [0] costs [{written},0.29]}}]}}'
    model = mo.read(save("a.cfn", text))
    assert [model.evaluate({0: value}).costs for value in (0, 1)] == [(meant,), (0.29,)]


@pytest.mark.parametrize(
    ("function", "meaning"),
    [
        ("alldiff params {exceptedvalues [] deltacosts []}", lambda a, b: a != b),
        ("alldiff params {exceptedvalues [1] deltacosts []}", lambda a, b: a != b or a == "v1"),
        (
            "knapsackv params {capacity 3 weightedvalues [[0 1 1] [b v2 2] [0 2 3]]}",
            lambda a, b: a == "v2" or (a, b) == ("v1", "v2"),
        ),
    ],
)
def test_global_functions_as_pytoulbar2_writes_them(save, function, meaning):
    text = f"{{{{p <9}} {{a [v0 v1 v2] b [v1 v2]}} [{{[a b] type {function}}}]}}"
    pairs = itertools.product(["v0", "v1", "v2"], ["v1", "v2"])
    assert costs_by_tuple(mo.read(save("f.cfn", text))) == {pair: 0 for pair in pairs if meaning(*pair)}


def alldiff_file(save, first, second, exception):
    function = f"type alldiff params {{exceptedvalues [{exception}] deltacosts []}}"
    return save("f.cfn", f"{{{{p <9}} {{a [{first}] b [{second}]}} [{{[a b] {function}}}]}}")


@pytest.mark.parametrize(("exception", "free"), [(0, "oak"), (1, "elm"), (2, "oak")])
def test_an_exception_is_a_position_in_the_first_variable_that_has_it(save, exception, free):
    model = mo.read(alldiff_file(save, "oak elm", "elm ash oak", exception))
    pairs = itertools.product(["oak", "elm"], ["elm", "ash", "oak"])
    assert set(costs_by_tuple(model)) == {(a, b) for a, b in pairs if a != b or a == free}


def test_an_exception_that_could_also_be_a_value_gets_a_warning(save):
    with pytest.warns(UserWarning, match="exception 1 of alldiff is taken as 'v2'"):
        model = mo.read(alldiff_file(save, "v1 v2", "v1 v2", 1))
    assert set(costs_by_tuple(model)) == {("v1", "v2"), ("v2", "v1"), ("v2", "v2")}


@pytest.mark.parametrize("suffix", ["pbo", "mopb", "pbmo"])
def test_other_suffixes_of_opb(save, suffix):
    text, _, front = SAMPLES["demo.opb"]
    assert mo.solve(mo.read(save(f"f.{suffix}", text))).costs == front


@pytest.mark.parametrize("size", [5, 11])  # a constraint is a table, or names its products
@pytest.mark.parametrize("seed", range(4))
def test_products_of_literals(save, size, seed):
    rng = random.Random(seed)

    def terms():
        return [
            (
                rng.randint(-5, 5),
                [(k, rng.random() < 0.7), *((rng.randrange(size), True) for _ in range(k % 3))],
            )
            for k in range(size)
        ]

    def written(own):
        return " ".join(f"{c:+} " + " ".join(f"{'~' * (not on)}x{k + 1}" for k, on in p) for c, p in own)

    def total(own, bits):
        return sum(c for c, product in own if all(bits[k] == on for k, on in product))

    goal, row = terms(), terms()
    model = mo.read(save("f.opb", f"min: {written(goal)} ;\n{written(row)} >= 0 ;"))
    costs = [total(goal, bits) for bits in itertools.product([0, 1], repeat=size) if total(row, bits) >= 0]
    (point,) = mo.solve(model, ties=True)
    assert (point.costs, len(point.assignments)) == ((min(costs),), costs.count(min(costs)))


def test_maxsat_with_a_header(save):
    model = mo.read(save("f.wcnf", "p wcnf 2 4 10\n10 1 2 0\n11 -1 -2 0\n3 -1 0\n9 -2 0"))
    assert costs_by_tuple(model) == {(0, 1): 9, (1, 0): 3}
