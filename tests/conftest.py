import pytest
from helpers import SAMPLE, run
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
threadpool_limits(1)


@pytest.fixture(scope="session")
def sample_result(tmp_path_factory):
    """The path of the sample's result, which tests must not change."""
    path = tmp_path_factory.mktemp("sample") / "sleep.rescomp.h5"
    run("decompose", SAMPLE, "-o", path)
    return path
