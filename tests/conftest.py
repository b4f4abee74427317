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
