import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(params=["portable", "compiled"])
def each_kernel(request, monkeypatch):
    """Runs a test on both CPU paths, whatever the size of its table."""
    monkeypatch.setenv("GPUCAT_KERNEL", request.param)
    return request.param


def pytest_make_parametrize_id(val, argname):
    """File contents make long ids, and an archive's differ between workers by its time stamp."""
    return argname if isinstance(val, bytes) else None
