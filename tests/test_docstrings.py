"""Every public name says what it takes and returns, and its example runs."""

import doctest
import inspect
import re

import pytest

import mowcsp_ortools as mo
from mowcsp_ortools._solving.options import SolveOptions

MAIN = "solve solve_cp_model solve_mip Session Model Model.from_graph Front read verify explain what_if"


def public_things():
    for name in mo.__all__:
        yield name, (thing := getattr(mo, name))
        for member, own in inspect.getmembers(thing) if inspect.isclass(thing) else ():
            function = own.fget if isinstance(own, property) else own
            is_ours = inspect.isroutine(function) and str(getattr(function, "__module__", "")).startswith(
                "mowcsp"
            )
            if is_ours and not member.startswith("_"):
                yield f"{name}.{member}", own


THINGS = dict(public_things())


def section(thing, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?:\n\n|\Z)", inspect.getdoc(thing), re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


@pytest.mark.parametrize("name", THINGS)
def test_a_docstring_names_the_parameters_and_the_result(name):
    thing = THINGS[name]
    assert thing.__doc__
    if inspect.isroutine(thing):
        signature = inspect.signature(thing)
        wanted = set(signature.parameters) - {"self"}
        wanted = {"model", *SolveOptions.__annotations__} if name == "solve" else wanted
        headings = re.findall(r"^\S.*", section(thing, "Parameters"), re.MULTILINE)
        assert set(re.findall(r"\w+", " ".join(headings))) == wanted
        assert bool(section(thing, "Returns")) == (signature.return_annotation not in (None, "None"))


@pytest.mark.parametrize("name", [n for n in THINGS if n in MAIN.split() or section(THINGS[n], "Examples")])
def test_an_example_gives_what_it_shows(name):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(THINGS[name]), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)
