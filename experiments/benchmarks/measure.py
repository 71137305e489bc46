"""Clocks that the benchmarks share. Run them on an otherwise idle machine."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np

import jaxcq


def best_time(function: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several calls, after one that compiles."""
    jax.block_until_ready(function())
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        jax.block_until_ready(function())
        times.append(time.perf_counter() - began)
    return min(times)


def lu_unit() -> float:
    """The unit of time: the best of five LU factorisations of a 2000 x 2000 complex128 matrix."""
    jax.config.update("jax_enable_x64", True)
    rng = np.random.default_rng(0)
    matrix = jax.device_put(rng.normal(size=(2000, 2000)) + 1j * rng.normal(size=(2000, 2000)))
    factorise = jax.jit(jax.scipy.linalg.lu_factor)
    unit = best_time(lambda: factorise(matrix), 5)
    print(
        f"JAX {jax.__version__} on {jax.devices()[0].device_kind}, {os.cpu_count()} cores; one LU unit is {unit:.3f} s"
    )
    return unit


def own_peak() -> float:
    """The peak resident GB (on Linux) of this process."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def run_python(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak resident GB (on Linux) of a fresh Python process.

    A child's peak starts at its parent's size, so call this before the parent grows.
    """
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e9


def run_command(command: str, scene: jaxcq.Scene, folder: Path, *options: object) -> tuple[float, float]:
    """As `run_python`, for a whole command of jaxcq. The scene and the results are written to the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    jaxcq.save_scene(scene, folder / "scene.toml")
    return run_python("-m", "jaxcq", command, folder / "scene.toml", *options, "--out", folder)
