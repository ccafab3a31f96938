from importlib import metadata

import pytest

from tests.support import require


@pytest.fixture(scope="session")
def real_cuda_packages():
    installed = {distribution.name.replace("_", "-").split("-")[0] for distribution in metadata.distributions()}
    require({"cupy", "cucim"} <= installed, "CuPy and cuCIM, which `make test-slow` installs")
