"""How much memory a plan needs, and how much there is."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

import jax
import numpy as np
import psutil

from .._arrays import even_batches
from .._errors import PlanError
from ..bem._integration import Integration
from ..bem._tiles import Storage
from ..scene._layout import Layout
from ..solve._dissection import Dissection
from ..solve._system import probe_points

GB = 1e9
_RUNTIME = 0.55 * GB  # Python, JAX and the compiled programs
_MATRIX_COPIES = 3.5
_BATCH_COPIES = 2.5
_MOVABLE_COPIES = 4
_LARGEST_BATCH = 16  # larger batches of frequencies are no faster on a CPU
_LARGEST_ACCELERATOR_BATCH = 64


@dataclass(frozen=True)
class Budget:
    limit: float
    name: str

    @classmethod
    def find(cls, memory_limit: float | None) -> "Budget":
        if memory_limit is not None:
            return cls(memory_limit * GB, "that 'memory_limit' allows")
        process = psutil.Process()
        limits = [psutil.virtual_memory().available + process.memory_info().rss]
        for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError):
                limits.append(int(Path(path).read_text()))
        with contextlib.suppress(AttributeError):  # only some systems have address-space limits
            limits.append(process.rlimit(psutil.RLIMIT_AS)[0])
        limits.append((jax.local_devices()[0].memory_stats() or {}).get("bytes_limit", -1))
        return cls(min(limit for limit in limits if limit > 0), "that are free")

    def admit(self, needed: float, cause: str, remedy: str) -> None:
        if needed > self.limit:
            raise PlanError(
                f"The plan needs about {needed / GB:.3g} GB of memory for {cause}, more than the "
                f"{self.limit / GB:.3g} GB {self.name}. {remedy}"
            )

    def batch(self, fixed: float, each: float) -> int:
        """How many frequencies to assemble at a time, at `each` bytes beside the `fixed` ones."""
        spare = (self.limit - fixed) / 2
        if jax.default_backend() == "cpu":  # where fresh memory is slow, and shared with other programs
            return int(np.clip(min(fixed, spare) // each, 1, _LARGEST_BATCH))
        return int(np.clip(spare // each, 1, _LARGEST_ACCELERATOR_BATCH))

    def admit_unknowns(self, unknowns: float, needed: float | None = None, dense_share: float = 1.0) -> None:
        """Unless the bytes are given, they are bounded below by a matrix of `dense_share` of the unknowns."""
        self.admit(
            _RUNTIME + _MATRIX_COPIES * 16 * float(dense_share * unknowns) ** 2 if needed is None else needed,
            f"{'at least ' if needed is None else ''}{unknowns:.6g} unknowns",
            "Loosen the tolerance, lower the signals' frequency, or make the objects smaller; check the units too.",
        )


def output_bytes(layout: Layout, times: int, frequencies: int) -> float:
    return len(layout.receivers) * (
        4 * 8.0 * times * (layout.owner[-1] + 1) + 5 * 16.0 * frequencies * len(layout.owner)
    )


def operator_bytes(recipe: Integration, storage: Storage, points: np.ndarray, held: float) -> tuple[float, float]:
    """The bytes that any solve needs, and those for each frequency of a batch. `points` counts them by region, and
    `held` is the number of matrix entries that one factorisation holds."""
    return recipe.moment_bytes(points) + 16 * held, _BATCH_COPIES * 16 * storage.size


def estimate(
    layout: Layout,
    recipe: Integration,
    storage: Storage,
    dissection: Dissection,
    outputs: float,
    solves: int,
    budget: Budget,
    movable: bool,
) -> tuple[float, int]:
    """The peak bytes of a forward run, and the number of frequencies to assemble at a time."""
    dofs, hosts = recipe.dofs, probe_points(layout)[1]
    if dofs.count == 0:
        return _RUNTIME + outputs, _LARGEST_BATCH
    points = np.bincount(hosts[hosts >= 0], minlength=len(recipe.signs))
    fixed, each = operator_bytes(recipe, storage, points, dissection.entries)
    fixed = _RUNTIME + outputs + fixed * (_MOVABLE_COPIES if movable else 1)
    each += _BATCH_COPIES * 16 * (len(layout.sources) + len(layout.receivers)) * dofs.count
    batch = even_batches(solves, budget.batch(fixed, each)).shape[1]
    return fixed + batch * each, batch
