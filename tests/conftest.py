"""Settings and fixtures that every test shares."""

from hypothesis import HealthCheck, settings

pytest_plugins = ["support.cli", "support.netns", "support.postgres", "support.ray_pool", "support.released"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
