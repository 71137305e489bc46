import dataclasses
import re
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jaxcq
from jaxcq._support import DevicePolicy, _devices
from jaxcq.model import Forward
from jaxcq.planning import Request, discretise

from ..helpers import DISC, revolved_scene, small_scene, solid_scene
from .worker import traces_and_gradient

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def serial():
    return traces_and_gradient(None)


def run_together(*commands):
    processes = [subprocess.Popen([sys.executable, "-m", *map(str, command)], cwd=ROOT) for command in commands]
    try:
        assert [process.wait(timeout=200) for process in processes] == [0] * len(processes)
    finally:
        for process in processes:
            process.kill()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def assert_same(path, serial, devices):
    found = np.load(path)
    assert found["devices"] == devices
    for key in ("u", "gradient"):
        assert np.abs(found[key] - serial[key]).max() < 1e-10 * np.abs(serial[key]).max()
    return found


@pytest.mark.slow
def test_four_devices_give_the_serial_result_and_each_holds_its_share(serial, tmp_path):
    run_together(["tests.solve.worker", tmp_path / "four.npz"])
    assert serial["solves"] % 4  # so the padding is tried
    found = assert_same(tmp_path / "four.npz", serial, 4)
    assert found["held"] < 0.8 * serial["held"]
    revolved = traces_and_gradient(None, is_revolved=True)
    for key in ("u", "gradient"):
        assert np.abs(found[f"revolved_{key}"] - revolved[key]).max() < 1e-10 * np.abs(revolved[key]).max()


def test_two_processes_give_the_serial_result_and_take_the_same_decisions(serial, tmp_path):
    port = free_port()
    run_together(*(["tests.solve.worker", tmp_path / f"{rank}.npz", port, rank] for rank in range(2)))
    first, second = (assert_same(tmp_path / f"{rank}.npz", serial, 2) for rank in range(2))
    assert all(np.array_equal(first[key], second[key]) for key in ("batches", "total", "said", "refusal"))
    alone, together = first["batches"]
    assert together < alone and "only" in str(first["said"]) and "different plans" in str(first["refusal"])


@pytest.mark.slow
def test_the_command_on_two_processes(tmp_path):
    scene, address = small_scene(DISC), f"127.0.0.1:{free_port()}"
    jaxcq.save_scene(scene, tmp_path / "scene.toml")
    common = ["run", tmp_path / "scene.toml", "--out"]
    run_together(*(["jaxcq", *common, tmp_path / str(k), "--distributed", f"{address},2,{k}"] for k in range(2)))
    assert np.abs(jaxcq.load_result(tmp_path / "0").total - jaxcq.simulate(scene).total).max() < 1e-10
    assert not (tmp_path / "1").exists()


@pytest.mark.parametrize(
    ("gradient", "is_revolved"), [(False, False), (True, False), pytest.param(True, True, marks=pytest.mark.slow)]
)
def test_the_code_for_cuda_has_no_host_callback(gradient, is_revolved):
    cells = jaxcq.cell_regions((-0.5, -0.5), (0.5, 0.5), [[0.8, 1.2]])
    scene = revolved_scene() if is_revolved else small_scene(*cells)
    model = jaxcq.Model(scene, 0.1)
    leaves, structure = jax.tree.flatten((scene.materials, model))

    def forward(*leaves):
        materials, model = structure.unflatten(leaves)
        return jax.grad(lambda m: (model(m) ** 2).sum())(materials).speed if gradient else model(materials)

    calls = set(
        re.findall(
            r"custom_call @(\w+)", jax.export.export(jax.jit(forward), platforms=["cuda"])(*leaves).mlir_module()
        )
    )
    assert any("getrf" in call and "cu" in call for call in calls) and not any("callback" in call for call in calls)
    assert (
        "callback" in jax.jit(forward).lower(*leaves).as_text()
    )  # a CPU raises errors that way, and this test sees it


@pytest.mark.parametrize(
    "scene",
    [solid_scene(jaxcq.Region("a", jaxcq.Box((0, 0, 0), (0.5, 0.4, 0.3)), jaxcq.Material(0.8))), small_scene(DISC)],
    ids=["3D", "2D"],
)
def test_the_policy_for_an_accelerator_gives_the_same_matrices(scene):
    """It contracts many chunks at a time, which pads the moments that two regions share."""

    def entries(on_accelerator):
        request = dataclasses.replace(Request.of(scene, 0.1), devices=DevicePolicy(on_accelerator))
        system = Forward.build(discretise(request)).transfer.system
        assert system.solver.batched == on_accelerator
        return system.matrices.moments.weights.ndim, jax.jit(type(system).assemble)(system, np.array([[1 + 1j, 2j]]))[0]

    plain, batched = entries(False), entries(True)
    assert (plain[0], batched[0]) == (3, 4) and np.abs(plain[1] - batched[1]).max() < 1e-12 * np.abs(plain[1]).max()


def test_the_policy_follows_the_given_devices_and_not_the_default_one(monkeypatch):
    monkeypatch.setattr(_devices, "_default_device", lambda: SimpleNamespace(platform="gpu"))
    assert DevicePolicy.of().on_accelerator and not DevicePolicy.of(jax.devices("cpu")).on_accelerator


def test_bad_devices_are_explained():
    with pytest.raises(jaxcq.PlanError, match='give "all", or a list'):
        jaxcq.Model(small_scene(), devices=2)
