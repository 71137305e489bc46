"""Time each stage of a forward run on each device, beside the device's own rates."""

import dataclasses
import time
from collections.abc import Callable
from typing import NamedTuple, TypedDict

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._support import __version__, even_batches
from ..bem import Moments
from ..cq import Synthesis
from ..model import Forward
from ..planning import Request, discretise, summarise
from ..scene import Materials, Scene
from ..solve import Assembled, Dissection, System

FORMAT_VERSION = 1
_SIZE = 2000  # of the matrices that measure a device
_FULL_OVER_HALF = 6.5  # the time of its factorisation over that at half the size, which runs at a lower rate
_OPERATIONS_PER_PRODUCT = 4.0  # of a real and a complex number, with its addition


class Row(TypedDict):
    seconds: float
    gflops: float | None


class DeviceReport(TypedDict):
    device: str
    kind: str
    own: dict[str, Row]
    stages: dict[str, Row]


class Report(TypedDict):
    """What bench.json holds."""

    format_version: int
    jaxcq_version: str
    jax_version: str
    tolerance: float
    unknowns: int
    solves: int
    devices: list[DeviceReport]


class _Timing(NamedTuple):
    call: float  # the shortest of several
    compilation: float


def benchmark(scene: Scene) -> Report:
    began = time.perf_counter()
    discretisation = discretise(dataclasses.replace(Request.of(scene, None), band_count=1))
    planned = time.perf_counter()
    forward = jax.block_until_ready(Forward.build(discretisation))
    on_host = {"planning": _row(planned - began), "integration": _row(time.perf_counter() - planned)}

    plan, devices = summarise(discretisation), []
    method = discretisation.system.method
    operations = (
        discretisation.dofs.modes * method.operations if plan.unknowns and isinstance(method, Dissection) else None
    )
    for device in jax.local_devices():
        with jax.default_device(device):
            stages = on_host | _stages(jax.device_put(forward, device), scene, operations)
            devices.append(
                DeviceReport(device=str(device), kind=device.device_kind, own=_own_rates(device), stages=stages)
            )
    return Report(
        format_version=FORMAT_VERSION,
        jaxcq_version=__version__,
        jax_version=jax.__version__,
        tolerance=plan.tolerance,
        unknowns=plan.unknowns,
        solves=plan.solves,
        devices=devices,
    )


def seconds_per_lu_unit() -> float:
    """On the default device, from a matrix of half the size, which takes a fraction of a second."""
    parts = np.random.default_rng(0).normal(size=(2, _SIZE // 2, _SIZE // 2))
    return _FULL_OVER_HALF * _time(jax.scipy.linalg.lu_factor, jnp.asarray(parts[0] + 1j * parts[1]), repeats=2).call


def _time(function: Callable[..., object], *arguments: object, repeats: int = 3) -> _Timing:
    began = time.perf_counter()
    compiled = jax.jit(function).lower(*arguments).compile()
    moments = [time.perf_counter()]
    for _ in range(repeats + 1):
        jax.block_until_ready(compiled(*arguments))
        moments.append(time.perf_counter())
    return _Timing(call=float(np.diff(moments).min()), compilation=moments[0] - began)


def _row(seconds: float, operations: float | None = None) -> Row:
    return Row(seconds=seconds, gflops=None if operations is None else operations / seconds / 1e9)


def _own_rates(device: jax.Device) -> dict[str, Row]:
    parts = np.random.default_rng(0).normal(size=(2, _SIZE, _SIZE))
    real_matrix, complex_matrix = jax.device_put((parts[0], parts[0] + 1j * parts[1]), device)
    return {
        "complex LU": _row(_time(jax.scipy.linalg.lu_factor, complex_matrix, repeats=4).call, 8 / 3 * _SIZE**3),
        "real product": _row(_time(jnp.matmul, real_matrix, real_matrix).call, 2.0 * _SIZE**3),
    }


def _stages(forward: Forward, scene: Scene, operations_per_solve: float | None) -> dict[str, Row]:
    """Assembly and factorisation are timed on one batch of frequencies, and scaled to all of them."""
    system, nodes, materials = forward.transfer.system, forward.synthesis.nodes, scene.materials
    stages, all_operations = {}, None
    if system is not None:
        batches = even_batches(len(nodes), system.batch)
        sigma, kappa = forward.transfer.media(materials, nodes[batches[0]])
        tables = [system.matrices.moments, system.potentials]
        products = sum(
            table.products for table in tables if isinstance(table, Moments)
        )  # those of rings are not counted
        of_assembly = _OPERATIONS_PER_PRODUCT * batches.size * products
        of_factorisation = operations_per_solve and batches.size * operations_per_solve
        all_operations = of_factorisation and of_assembly + of_factorisation
        stages["assembly"] = _row(len(batches) * _time(System.assemble, system, sigma).call, of_assembly or None)
        timing = _time(_factorise, system, jax.jit(System.assemble)(system, sigma), sigma, kappa)
        stages["factorisation"] = _row(len(batches) * timing.call, of_factorisation)

    responses = jnp.ones((len(nodes), len(scene.sources), len(scene.receivers.names)), complex)
    of_synthesis = _OPERATIONS_PER_PRODUCT * responses.size * len(forward.synthesis.times)
    stages["synthesis"] = _row(_time(Synthesis.__call__, forward.synthesis, responses).call, of_synthesis)
    whole = _time(_whole_call, forward, materials)
    return {"compilation": _row(whole.compilation), **stages, "whole call": _row(whole.call, all_operations)}


def _factorise(system: System, assembled: Assembled, sigma: Array, kappa: Array) -> Array:
    def solve(one: Assembled, own_sigma: Array) -> Array:
        entries, probes = one.times(system.kappa_factors(kappa))
        return system.solve(entries, own_sigma, kappa, probes[: system.emitters].T)

    return jax.lax.map(lambda own: solve(*own), (assembled, sigma))


def _whole_call(forward: Forward, materials: Materials) -> Array:
    return forward.traces(materials, None, None, "total")
