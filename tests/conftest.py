import pytest
from hypothesis import HealthCheck, settings

import mowcsp_ortools as mo

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _compiled_kernels():
    """So that "auto" chooses the same way whichever test runs first."""
    mo.warm_up()


@pytest.fixture(params=["reference", "native", "cpsat", "auto"])
def backend(request):
    return request.param
