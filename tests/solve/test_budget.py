"""Memory limits of jobs, hosts and accelerators, on mocked machines."""

from types import SimpleNamespace

import psutil
import pytest

import jaxcq
from jaxcq import PlanError
from jaxcq._support import _devices
from jaxcq.solve import _budget, _host_memory
from jaxcq.solve._budget import GB, Budget, Need
from jaxcq.solve._host_memory import Allowance

from ..helpers import DISC, discretisation, small_scene

TASK = "system.slice/slurmstepd.scope/job_7/step_0/user/task_0"
JOB = "system.slice/slurmstepd.scope/job_7"
UNLIMITED = 9223372036854771712
MACHINES = {
    "Slurm, version 2": (f"0::/{TASK}\n", {f"{JOB}/memory.max": 2 * 10**9, f"{TASK}/memory.max": "max"}),
    "Slurm, version 1": (
        "5:cpu,cpuacct:/other\n4:memory:/slurm/uid_1/job_7/step_0\n0::/\n",
        {
            "memory/memory.limit_in_bytes": UNLIMITED,
            "memory/slurm/uid_1/job_7/memory.limit_in_bytes": 2 * 10**9,
            "memory/slurm/uid_1/job_7/step_0/memory.limit_in_bytes": 3 * 10**9,
            "memory/other/memory.limit_in_bytes": 10**9,
        },
    ),
    "a container that sees only its own group": ("0::/docker/a:b\n", {"memory.max": 2 * 10**9}),
}


@pytest.fixture
def machine(tmp_path, monkeypatch):
    def build(memberships, files):
        for name, content in (files | {"memberships": memberships}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}".rstrip() + "\n")
        monkeypatch.setattr(_host_memory, "_CGROUPS", tmp_path)
        monkeypatch.setattr(_host_memory, "_MEMBERSHIPS", tmp_path / "memberships")
        monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=500 * GB))

    return build


@pytest.mark.parametrize("case", MACHINES)
def test_a_plan_beyond_the_limit_of_its_job_is_refused(machine, case):
    machine(*MACHINES[case])
    assert jaxcq.plan(small_scene(DISC)).memory < 2 * GB
    with pytest.raises(PlanError, match="more than the 2 GB that this job or container may use"):
        jaxcq.plan(small_scene(DISC, solver=jaxcq.Solver(mesh_size=0.001, degree=1, method="dense")))


def test_what_other_tasks_of_the_job_hold_is_not_free_but_cached_files_are(machine):
    held = psutil.Process().memory_info().rss
    statistics = f"anon {held + 5 * 10**9}\nfile {10**10}"
    machine(f"0::/{TASK}", {f"{JOB}/memory.max": 20 * 10**9, f"{JOB}/memory.stat": statistics})
    assert _host_memory.host_allowance().size == pytest.approx(15 * GB, rel=0.01)


def test_without_control_groups_the_free_memory_counts(machine):
    machine("not what Linux writes", {})
    assert _host_memory.host_allowance().source == "that are free"


def accelerated(monkeypatch, host, device):
    statistics = {"bytes_limit": (device + 1) * GB, "bytes_in_use": GB}
    gpu = SimpleNamespace(platform="gpu", memory_stats=lambda: statistics)
    monkeypatch.setattr(_devices, "_default_device", lambda: gpu)
    monkeypatch.setattr(_budget, "host_allowance", lambda: Allowance(host * GB, "that are free"))
    return Budget.find(None, _devices.DevicePolicy.of())


def test_the_host_and_an_accelerator_are_counted_apart(monkeypatch):
    need = Need(host=1 * GB, both=2 * GB, device=10 * GB)
    accelerated(monkeypatch, host=3.1, device=12.1).admit(need, "it", "")
    with pytest.raises(PlanError, match="3 GB of the host's memory"):
        accelerated(monkeypatch, host=2.9, device=80).admit(need, "it", "")
    with pytest.raises(PlanError, match=r"12 GB of each accelerator's memory for it, more than the 11\.9 GB"):
        accelerated(monkeypatch, host=80, device=11.9).admit(need, "it", "")


def test_a_small_host_does_not_limit_the_batch_of_a_large_accelerator(monkeypatch):
    scene = small_scene(DISC, solver=jaxcq.Solver(mesh_size=0.005, degree=1, method="dense"))
    accelerated(monkeypatch, host=3, device=80)
    chosen = discretisation(scene)
    assert chosen.system.batch == len(chosen.time.nodes) and chosen.need.total > 3 * GB
