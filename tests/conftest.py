"""Settings and fixtures that every test shares."""

import os

from hypothesis import HealthCheck, settings

pytest_plugins = [
    "support.cli",
    "support.netns",
    "support.postgres",
    "support.ray_pool",
    "support.released",
    "support.tuning",
]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# Small campaigns stand in for large ones, so they too must go through Ray. And timings must not choose what a
# test covers, nor reach the user's cache.
os.environ.update(PRIMEHUNT_RAY="always", PRIMEHUNT_TUNING="off")
