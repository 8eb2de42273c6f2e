from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

import mowcsp_ortools as mo
from tests.support.kernels import signature_counts
from tests.support.tuning import tuned

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

QUICK = """
    checking cli formats lifting results scaling test_interface modelling/test_graphs modelling/test_labels
    modelling/test_model cpsat/test_encoding cpsat/test_region cpsat/test_results engine/consistency
    engine/diagrams engine/elimination/test_tracing engine/heuristics/test_local_search
    engine/presolve/test_reduction engine/schedule engine/search solving/test_going_on solving/test_options
    asking foreign/test_integers
"""


def pytest_collection_modifyitems(items):
    prefixes = tuple(f"tests/{name}" for name in QUICK.split())
    for item in items:
        if item.nodeid.startswith(prefixes):
            item.add_marker("quick")


@pytest.fixture(scope="session", autouse=True)
def _compiled_kernels():
    """So that "auto" chooses the same way whichever test runs first. No solve may compile anything more."""
    mo.warm_up()
    before = signature_counts()
    yield
    assert {
        kernel: kernel.signatures for kernel, count in signature_counts().items() if count > before[kernel]
    } == {}


@pytest.fixture(params=["reference", "native", "cpsat", "auto"])
def backend(request):
    return request.param


@pytest.fixture
def tune():
    """Changes the tuning for the rest of a test."""
    with ExitStack() as stack:
        yield lambda **changes: stack.enter_context(tuned(**changes))
