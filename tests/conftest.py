import os
import subprocess
import sys

import jax
import pytest
from hypothesis import HealthCheck, settings

UNOPTIMISED = "--xla_backend_optimization_level=0"

jax.config.update("jax_enable_x64", True)
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Give each parallel worker one core and one BLAS thread; competing threads make them three times slower."""
    if config.getoption("numprocesses", None):
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers inherit it
    # Most of the tests' time is compilation, which optimising would lengthen by half. `as_users_run_it` undoes this.
    os.environ.setdefault("XLA_FLAGS", UNOPTIMISED)
    if hasattr(config, "workerinput") and hasattr(os, "sched_setaffinity"):
        cores, worker = sorted(os.sched_getaffinity(0)), int(config.workerinput["workerid"][2:])
        os.sched_setaffinity(0, cores[worker :: config.workerinput["workercount"]] or cores)


@pytest.fixture
def as_users_run_it(tmp_path, monkeypatch):
    """Run `jaxcq ...` in a process of its own, with XLA's optimisation on, in an empty directory."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, **variables):
        environment = os.environ | {"XLA_FLAGS": os.environ["XLA_FLAGS"].replace(UNOPTIMISED, "")} | variables
        command = [sys.executable, "-m", "jaxcq", *map(str, arguments)]
        done = subprocess.run(command, env=environment, capture_output=True, errors="replace", timeout=900)
        return done.returncode, done.stdout, done.stderr

    return run


@pytest.fixture(autouse=True, scope="module")
def _free_compiled_programs():
    yield
    jax.clear_caches()
