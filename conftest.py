"""Fixtures for every package's tests."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from testing.processes import private_domain

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ.setdefault("LABCELL_CACHE", str(Path(__file__).parent / "build" / "test-cache"))


@pytest.fixture
def ros_domain():
    with private_domain() as domain:
        yield domain
