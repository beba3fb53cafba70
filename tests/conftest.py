import os

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the test workers already use every core

from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
