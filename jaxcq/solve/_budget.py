"""The memory that a run may use, on the host and on each accelerator, and the refusal of what does not fit."""

import socket
import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support import DevicePolicy, PlanError
from ..bem import AnyIntegration, Storage
from ._host_memory import Allowance, host_allowance

GB = 1e9
RUNTIME = 0.55 * GB  # Python, JAX and the compiled programs
BATCH_COPIES = 2.5  # of what is assembled for each frequency
_MATRIX_BYTES = 3.5 * 16  # for each entry of a dense matrix while it is factorised


class Need(NamedTuple):
    """Bytes, by where they are held."""

    host: float = 0.0
    both: float = 0.0  # tables that the host makes for the devices, and results that it takes from them
    device: float = 0.0  # matrices and the rest of the solves' work

    @property
    def total(self) -> float:
        """Where the host's own processor is the device."""
        return self.host + self.both + self.device

    def plus(self, host: float = 0.0, both: float = 0.0, device: float = 0.0) -> "Need":
        return Need(self.host + host, self.both + both, self.device + device)


@dataclass(frozen=True)
class Budget:
    host: Allowance
    accelerator: Allowance | None  # of the one with the least room; None if the solves run in the host's memory
    devices: DevicePolicy

    @classmethod
    def find(cls, memory_limit: float | None, devices: DevicePolicy) -> "Budget":
        """All processes that share the `devices` must call this together, and they get the same budget."""
        if memory_limit is None:
            host, accelerator = host_allowance(), Allowance(devices.accelerator_memory(), "that are free there")
        else:
            host = accelerator = Allowance(memory_limit * GB, "that 'memory_limit' allows")
        if devices.spans_processes:
            host, accelerator = _least_of_all(host, accelerator, devices, hosts_are_shared=memory_limit is None)
        return cls(host, accelerator if devices.on_accelerator else None, devices)

    def _claims(self, need: Need) -> list[tuple[float, Allowance, str]]:
        """The bytes that each kind of memory must hold, what it has, and its name. The device's comes last."""
        if self.accelerator is None:
            return [(need.total, self.host, "memory")]
        return [
            (need.host + need.both, self.host, "the host's memory"),
            (need.both + need.device, self.accelerator, "each accelerator's memory"),
        ]

    def admit(self, need: Need | float, cause: str, remedy: str) -> None:
        """A plain number of bytes is held by the host and by the device."""
        for size, allowance, memory in self._claims(need if isinstance(need, Need) else Need(both=need)):
            if size > allowance.size:
                raise PlanError(
                    f"The plan needs about {size / GB:.3g} GB of {memory} for {cause}, more than the "
                    f"{allowance.size / GB:.3g} GB {allowance.source}. {remedy}"
                )

    def fits(self, need: Need) -> bool:
        return all(size <= allowance.size for size, allowance, _ in self._claims(need))

    @property
    def spare(self) -> float:
        """The bytes that are left for a system."""
        held, allowance, _ = self._claims(Need(host=RUNTIME))[-1]
        return max(0.0, min(allowance.size, 1e30) - held)

    def workers(self, fixed: Need, each: float) -> int:
        """How many batches to solve side by side, at `each` bytes on the device beside the `fixed` ones."""
        held, allowance, _ = self._claims(fixed)[-1]
        return self.devices.workers((allowance.size - held) / 2, each)

    def batch(self, fixed: Need, each: float, is_compressed: bool = False) -> int:
        """How many frequencies to assemble at a time, at `each` bytes on the device beside the `fixed` ones."""
        held, allowance, _ = self._claims(fixed)[-1]
        return self.devices.batch(held, (allowance.size - held) / 2, each, is_compressed)


def dense_need(unknowns: float) -> Need:
    """Of a dense matrix alone, while it is factorised."""
    return Need(host=RUNTIME, device=_MATRIX_BYTES * float(unknowns) ** 2)


def operator_bytes(integration: AnyIntegration, storage: Storage, points: np.ndarray) -> tuple[float, float]:
    """The bytes of the moments, and the device's for each frequency of a batch. `points` counts them by region."""
    return integration.moment_bytes(points, storage), BATCH_COPIES * 16 * storage.size * (
        3 * integration.dofs.modes - 2
    )


def _least_of_all(
    host: Allowance, accelerator: Allowance, devices: DevicePolicy, hosts_are_shared: bool
) -> tuple[Allowance, Allowance]:
    """The allowances of the process that has the least. Processes on one machine divide its memory."""
    machine = zlib.crc32(socket.gethostname().encode())
    machines, hosts, accelerators = devices.gather([machine, host.size, accelerator.size]).T
    if hosts_are_shared:
        hosts = hosts / np.sum(machines[:, None] == machines, axis=1)
    source = "that each of the processes may use"
    return Allowance(float(hosts.min()), source), Allowance(float(accelerators.min()), source)
