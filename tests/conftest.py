from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """Other people's real data, read in place beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "real"
    if not folder.is_dir():
        pytest.skip("real data is not part of this repository, and ../shared/real is absent")
    return folder


@pytest.fixture(scope="session")
def cases():
    """Simulated project folders with answers from independent programs."""
    return Path(__file__).parent / "cases"
