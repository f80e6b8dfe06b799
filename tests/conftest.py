import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public measurements, which the project does not ship."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("FLEET_ANALYTICS_PUBLIC_DATA", default))
    if not folder.is_dir():
        pytest.skip("no public data: set FLEET_ANALYTICS_PUBLIC_DATA to its folder")
    return folder
