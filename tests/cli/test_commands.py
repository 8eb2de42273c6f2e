import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import mowcsp_ortools as mo
from tests.formats.samples import EDGES

ROOT = Path(__file__).parents[2]


def test_solve_prints_for_people_and_for_programs(mowcsp):
    assert mowcsp("solve edges.csv --domain b,w").stdout.startswith("Complete front: 2 points")
    result = mowcsp("solve edges.csv --domain b,w -l 0.6,0.6 -s 0.7 --ties 3 --backend cpsat --format json")
    (point,) = json.loads(result.stdout)["points"]
    assert (point["costs"], len(point["assignments"])) == ([0.1, 0.4], 3)
    assert result.stderr.splitlines()[-1].startswith("Complete")
    lines = mowcsp("solve edges.csv --domain 0..1 -l agree=0 --ties --format csv").stdout.splitlines()
    assert (lines[0], len(lines)) == ("differ,agree,x1,x2,x3,café", 5)
    assert "Approximate front: 1 point" in mowcsp("solve edges.csv --domain b,w --tolerance 0.5").stdout


def test_a_front_is_saved_plotted_verified_reused_and_converted(mowcsp):
    mowcsp("convert edges.csv model.json --domain b,w")
    mowcsp("solve model.json -o front.json --plot front.png -l 0.6")
    assert Path("front.png").read_bytes().startswith(b"\x89PNG")
    assert "ok" in mowcsp("verify model.json front.json -l 0.6").stdout
    assert json.loads(mowcsp("verify model.json front.json --format json", 1).stdout)["faults"][0][
        "costs"
    ] == [1, 0]
    assert (
        json.loads(mowcsp("solve model.json --warm-start front.json --format json").stdout)["stats"]["reused"]
        == 1
    )
    mowcsp("convert front.json front.csv")
    assert Path("front.csv").read_text(encoding="utf-8-sig").splitlines()[1].startswith("0.1,0.4,")


def test_the_command_says_what_it_understood_and_can_be_overruled(mowcsp):
    Path("e.csv").write_text("w,gain,here,there,note\n1,2,x,y,near\n3,4,y,z,\n")
    assert mowcsp("convert e.csv m.json --domain b,w --ends here,there --maximize gain").stderr == (
        "Read as an edge list (here to there): 3 nodes and 2 edges; minimising w (!=); maximising gain (!=); "
        "left out: note.\n"
    )
    assert "left out: gain, note" in mowcsp("solve e.csv --domain b --ends here,there --ignore gain").stderr


def test_standard_input(mowcsp):
    assert "Complete front: 2 points" in mowcsp("solve - --input-format csv --domain b,w", stdin=EDGES).stdout
    assert "Standard input has no name" in mowcsp("solve - --domain b,w", 2, stdin=EDGES).stderr


def test_generate_sequence_and_compare(mowcsp):
    files = " ".join(
        mowcsp("generate tree 7 step.json --steps 3 --changed 0.3 --objectives 2").stdout.split()
    )
    assert files == "step-1.json step-2.json step-3.json"
    assert "reused. Points:" in mowcsp(f"sequence {files} -o fronts --plot all.svg").stdout
    assert mo.read_front("fronts/003-step-3.front.json").costs == mo.solve(mo.read("step-3.json")).costs
    assert [
        json.loads(line)["file"] for line in mowcsp(f"sequence {files} --format json").stdout.splitlines()
    ] == files.split()
    assert mowcsp(f"sequence {files} --format csv").stdout.startswith(
        "file,status,f1,f2\nstep-1.json,complete,"
    )
    assert "The back ends agree" in mowcsp("compare step-1.json").stdout


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("solve edges.csv", 2, "It has no domain"),
        ("solve missing.csv", 2, "does not exist"),
        ("solve edges.csv --domain b,w -l 1,2,3", 2, "length 3"),
        ("solve edges.csv --domain b,w -s much", 2, "not a number"),
        ("solve edges.csv --domain b,w -o nowhere/front.json", 2, "folder"),
        ("solve edges.csv --domain b,w -o edges.csv", 2, "overwritten"),
        ("solve edges.csv --domain b,w --plot front.xyz", 2, "should end in"),
        ("solve edges.csv --domain b,w --checkpoint edges.csv.txt --time-limit 0", 3, "Partial"),
        ("solve edges.csv --domain b,w -s 0.1", 4, "Infeasible"),
        ("verify edges.csv edges.csv --domain b,w", 2, "only an export"),
    ],
)
def test_exit_codes_and_messages(mowcsp, line, code, message):
    assert message in mowcsp(line, code).output


def test_help_imports_nothing_heavy():
    heavy = {"numba", "ortools", "networkx", "matplotlib", "pandas"}
    code = f"import sys, mowcsp_ortools._cli.commands; print({heavy} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True).stdout
        == "set()\n"
    )


def test_ctrl_c_prints_and_saves_the_partial_front(mowcsp, tmp_path):
    mowcsp("generate complete 40 big.json --values 3")
    front, checkpoint = tmp_path / "front.json", tmp_path / "checkpoint"
    command = [
        sys.executable,
        "-m",
        "mowcsp_ortools",
        "solve",
        tmp_path / "big.json",
        "-o",
        front,
        "--checkpoint",
        checkpoint,
    ]
    with subprocess.Popen(
        command,
        cwd=ROOT,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not checkpoint.exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.communicate()[0]
    assert (process.returncode, mo.read_front(front).status) == (130, "partial")
    assert len(mo.read_front(front)) > 0


def test_verbose_says_what_ran_and_why_apart_from_the_result(mowcsp):
    line = "solve edges.csv --domain b,w --backend native --format json"
    result = mowcsp(f"{line} -v")
    assert "Trying the native engine: it was asked for." in result.stderr
    assert len(json.loads(result.stdout)["points"]) == 2
    assert "Trying" not in mowcsp(line).stderr


BLEND = """Minimize multi-objectives
 cost:
  2 oil + 5 gas + 3 on
 smoke:
  4 oil + gas
Subject To
 heat: oil + gas >= 2.5
 burner: gas - 9 on <= 0
Binaries
 on
End
"""


def test_a_file_with_continuous_variables_is_solved_as_it_is(mowcsp):
    Path("blend.lp").write_text(BLEND)
    assert "Approximate front" in mowcsp("solve blend.lp -o front.json").output
    assert mo.read_front("front.json").ideal == (5, 2.5)
    mowcsp("solve blend.lp --fix gas=0.5 -o front.json")
    assert [point.assignment for point in mo.read_front("front.json")] == [{"oil": 2, "gas": 0.5, "on": 1}]
    assert " reused" in mowcsp("sequence blend.lp blend.lp").output
    mowcsp("solve blend.lp -l cost=1", 4)
    assert "'cost' is unbounded" in mowcsp("solve blend.lp --maximize cost", 2).output
    assert "give VARIABLE=NUMBER" in mowcsp("solve blend.lp --fix gas=some", 2).output
    assert "--from-plan needs bounded integers" in mowcsp("solve blend.lp --from-plan edges.csv", 2).output
    assert "solve_mip" in mowcsp("convert blend.lp blend.json", 2).output


TEAMS = "edges.csv --domain a,b,c"


def test_values_can_be_forbidden_wherever_they_can_be_fixed(mowcsp):
    model = mo.read("edges.csv", domain="abc")
    first = model.variables[0]
    mowcsp(f"solve {TEAMS} --forbid {first}=a,b --ties all -o front.json")
    assert mo.read_front("front.json") == mo.solve(model, fixed={first: "c"}, ties=True)
    mowcsp(f"verify edges.csv front.json --domain a,b,c --forbid {first}=a --forbid {first}=b")
    assert "not in ['c']" in mowcsp(f"solve {TEAMS} --fix {first}=c --forbid {first}=c", 4).output
    Path("blend.lp").write_text(BLEND)
    mowcsp("solve blend.lp --forbid on=1 -o front.json")
    assert mo.read_front("front.json").costs == [(5, 10)]


def test_questions_take_a_plan_from_a_file(mowcsp):
    model = mo.read("edges.csv", domain="abc")
    plan = mo.solve(model)[0].assignment
    first = model.variables[0]
    Path("plan.csv").write_text("".join(f"{name},{value}\n" for name, value in plan.items()))
    ask = f"what-if {TEAMS} --plan plan.csv --forbid {first}={plan[first]}"
    expected = mo.what_if(model, plan, forbidden={first: plan[first]})
    assert f"{first}: {plan[first]} -> " in mowcsp(f"{ask} -o new.csv").stdout
    assert json.loads(mowcsp(f"{ask} --format json").stdout)["losses"] == expected.losses
    assert "With 0 changes" in mowcsp(f"what-if {TEAMS} --plan new.csv --forbid {first}={plan[first]}").stdout
    assert "No plan" in mowcsp(f"what-if {TEAMS} --plan plan.csv --forbid {first}=a,b,c", 4).stdout
    values = json.loads(
        mowcsp(f"possible-values {TEAMS} --plan plan.csv --fix {first}=b --format json").stdout
    )
    assert (values["values"][0], values["undecided"]) == ([first, ["b"]], [])
    plans = json.loads(mowcsp(f"alternatives {TEAMS} --plan plan.csv -k 2 --format json").stdout)
    assert (dict(plans["assignments"][0]), plans["distances"]) == (plan, [len(plan)])
    assert "No plan within" in mowcsp(f"alternatives {TEAMS} --time-limit 0", 3).output
    Path("plan.csv").write_text(f"{first},z\n{model.variables[1]},a\n{model.variables[2]},a\n")
    assert f"['{first}'] can no longer take" in mowcsp(ask, 2).output
