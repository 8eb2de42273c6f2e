"""The manual's code and the examples run, and print what the manual says."""

import contextlib
import io
import re
import runpy
import shutil
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import mowcsp_ortools as mo
from mowcsp_ortools._cli.commands import main
from mowcsp_ortools._solving.options import SolveOptions

ROOT = Path(__file__).parents[1]
USERS_PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = [*USERS_PAGES, *sorted((ROOT / "docs" / "internals").glob("*.md"))]
INTERNAL_WORDS = r"\b(?:kernel|lane|cone|corner|doubt|gauge|prover|finder|archive|engine|doll|box|boxe)s?\b"
CODE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)


def without_times(text):
    return re.sub(r"[\d.e-]+ s\b", "... s", text).split()


@pytest.fixture
def in_a_copy_of_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("in_a_copy_of_the_examples")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if CODE.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_a_pages_code_prints_what_it_shows(page):
    names = {"__name__": "__main__"}
    for code, shown in CODE.findall(page.read_text("utf-8")):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, page.name, "exec"), names)
        assert without_times(printed.getvalue()) == without_times(shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", USERS_PAGES, ids=lambda p: p.name)
def test_a_users_page_opens_with_an_example_and_has_no_word_of_the_internals(page):
    text = re.sub(r"\]\(.*?\)|drag a box", "", page.read_text("utf-8"))
    assert "```" in text.split("\n## ")[0]
    assert re.findall(INTERNAL_WORDS, text, re.IGNORECASE) == []


@pytest.mark.usefixtures("in_a_copy_of_the_examples")
@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_an_example_runs_to_a_complete_front(example, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [example.name])
    runpy.run_path(str(example), run_name="__main__")
    printed = capsys.readouterr().out.lower()
    assert "complete" in printed
    assert "partial" not in printed


@pytest.mark.usefixtures("in_a_copy_of_the_examples")
@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md", "docs/command-line.md"])
def test_a_pages_commands_succeed(name):
    commands = re.findall(r"(?:^|/bin/)mowcsp (.*)", (ROOT / name).read_text("utf-8"), re.MULTILINE)
    assert commands
    for command in commands:
        result = CliRunner().invoke(main, command.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.output


def test_the_reference_has_every_public_name():
    members = [
        name
        for kind in (mo.Model, mo.Front, mo.Point)
        for name in set(dir(kind)) - set(dir(tuple))
        if name[0] != "_"
    ]
    words = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text("utf-8")))
    assert {*mo.__all__, *members, *SolveOptions.__annotations__} - words == set()
