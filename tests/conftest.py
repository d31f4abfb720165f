import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def cases():
    """A function from a name such as `gmacs/bbrkc` to that real case's folder."""
    root = os.environ.get("CRABSAFE_CASES")
    if not root:
        pytest.skip("CRABSAFE_CASES is not set, so the real cases are not tested")

    def find(name):
        path = Path(root).resolve() / name
        assert path.exists(), f"CRABSAFE_CASES is set, but {path} is missing"
        return path

    return find
