import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

for name, value in {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "DO_NOT_TRACK": "1",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}.items():
    os.environ[name] = value

gc.set_threshold(10**5)  # the compiler leaves millions of objects, which each full collection walks

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def public_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the publishers' files are not in ../shared/data; they may not be redistributed")
    return folder


@pytest.fixture(scope="session")
def examples():
    return ROOT / "data" / "examples"
