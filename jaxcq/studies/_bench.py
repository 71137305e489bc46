"""Time each stage of a forward run on each device, beside the device's own rates."""

import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._support import __version__, even_batches
from ..model import Forward
from ..planning import Request, discretise, summarise
from ..scene import Scene
from ..solve import System

FORMAT_VERSION = 1
_SIZE = 2000  # of the matrices that measure a device


def _seconds(function: Callable[..., Any], *arguments: Any, repeats: int = 3) -> tuple[float, float]:
    """The shortest of several calls, and the time to compile."""
    began = time.perf_counter()
    compiled = jax.jit(function).lower(*arguments).compile()
    times = [time.perf_counter()]
    for _ in range(repeats + 1):
        jax.block_until_ready(compiled(*arguments))
        times.append(time.perf_counter())
    return float(np.diff(times).min()), times[0] - began


def _row(seconds: float, operations: float | None) -> dict[str, float | None]:
    return {"seconds": seconds, "gflops": None if operations is None else operations / seconds / 1e9}


def _own_rates(device: Any) -> dict[str, Any]:
    real = np.random.default_rng(0).normal(size=(2, _SIZE, _SIZE))
    a, z = jax.device_put((real[0], real[0] + 1j * real[1]), device)
    return {
        "complex LU": _row(_seconds(jax.scipy.linalg.lu_factor, z, repeats=4)[0], 8 / 3 * _SIZE**3),
        "real product": _row(_seconds(jnp.matmul, a, a)[0], 2.0 * _SIZE**3),
    }


def _stages(forward: Forward, scene: Scene, operations: float) -> tuple[dict[str, Any], float]:
    """Assembly and factorisation are timed on one batch of frequencies, and scaled to all of them."""
    system, nodes, materials, stages = forward.transfer.system, forward.synthesis.nodes, scene.materials, {}
    total = None
    if system is not None:
        batches = even_batches(len(nodes), system.batch)
        sigma = forward.transfer.media(materials, nodes[batches[0]])[0]

        def factorise(system: System, assembled: Any) -> Any:
            return jax.lax.map(lambda one: system.elimination.solve(one[0], one[1][: system.sources].T), assembled)

        products = 4.0 * batches.size * (system.operators.products + system.points.products)
        stages["assembly"] = _row(len(batches) * _seconds(System.assemble, system, sigma)[0], products)
        seconds = _seconds(factorise, system, jax.jit(System.assemble)(system, sigma))[0]
        stages["factorisation"] = _row(len(batches) * seconds, batches.size * operations)
        total = products + batches.size * operations
    spectra = jnp.ones((len(nodes), len(scene.sources), len(scene.receivers.names)), complex)
    seconds = _seconds(type(forward.synthesis).__call__, forward.synthesis, spectra)[0]
    stages["synthesis"] = _row(seconds, 4.0 * spectra.size * len(forward.synthesis.times))
    seconds, compilation = _seconds(
        lambda own, materials: own.traces(materials, None, None, "total"), forward, materials
    )
    return stages | {"whole call": _row(seconds, total)}, compilation


def benchmark(scene: Scene) -> dict[str, Any]:
    began = time.perf_counter()
    discretisation = discretise(Request.of(scene, None))
    planned = time.perf_counter()
    forward = jax.block_until_ready(Forward.build(discretisation))
    plan = summarise(discretisation)
    host = {"planning": _row(planned - began, None), "integration": _row(time.perf_counter() - planned, None)}
    devices, operations = [], discretisation.dissection.operations if plan.unknowns else 0.0
    for device in jax.local_devices():
        with jax.default_device(device):
            stages, compilation = _stages(jax.device_put(forward, device), scene, operations)
            stages = {**host, "compilation": _row(compilation, None), **stages}
            devices.append(
                {"device": str(device), "kind": device.device_kind, "own": _own_rates(device), "stages": stages}
            )
    versions = {"format_version": FORMAT_VERSION, "jaxcq_version": __version__, "jax_version": jax.__version__}
    return versions | {
        "tolerance": plan.tolerance,
        "unknowns": plan.unknowns,
        "solves": plan.solves,
        "devices": devices,
    }
