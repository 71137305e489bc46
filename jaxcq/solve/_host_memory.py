"""How much of the host's memory this process may use."""

import contextlib
import ctypes
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

_MEMBERSHIPS = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


class _Hierarchy(NamedTuple):
    """Where one version of Linux's control groups keeps a group's limit and its use of memory."""

    controller: str  # as /proc/self/cgroup names it, and its folder
    limit_file: str
    used_key: str  # in memory.stat: what cannot be reclaimed, with the groups below


_HIERARCHIES = _Hierarchy("", "memory.max", "anon"), _Hierarchy("memory", "memory.limit_in_bytes", "total_rss")


class Allowance(NamedTuple):
    size: float  # bytes
    source: str  # ends the phrase "the 2 GB ..."


def host_allowance() -> Allowance:
    """The tightest of the free memory, the control groups' limits and the limit on the address space."""
    process = psutil.Process()
    held = process.memory_info().rss
    allowances = [Allowance(psutil.virtual_memory().available + held, "that are free")]
    allowances += [Allowance(size, "that this job or container may use") for size in _cgroup_room(held)]
    with contextlib.suppress(AttributeError):  # only some systems have this limit
        allowances.append(Allowance(process.rlimit(psutil.RLIMIT_AS)[0], "of address space that 'ulimit -v' allows"))
    return min(allowance for allowance in allowances if allowance.size > 0)


def _cgroup_room(held: float) -> Iterator[float]:
    """What each group that holds this process leaves to it. Slurm limits the job, some levels above the task."""
    for hierarchy in _HIERARCHIES:
        own = _own_group(hierarchy)
        for group in (own, *own.parents):
            folder = _CGROUPS / hierarchy.controller / group
            with contextlib.suppress(OSError, ValueError):  # no such group, or the limit "max"
                limit = int((folder / hierarchy.limit_file).read_text())
                used_by_others = max(0, _used(folder, hierarchy) - held)
                yield max(1, limit - used_by_others)


def _own_group(hierarchy: _Hierarchy) -> PurePosixPath:
    """From the hierarchy's root. Each line of the file is `number:controllers:path`."""
    with contextlib.suppress(OSError, ValueError):
        for line in _MEMBERSHIPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if hierarchy.controller in controllers.split(","):
                return PurePosixPath(path.lstrip("/"))
    return PurePosixPath()


def _used(folder: Path, hierarchy: _Hierarchy) -> int:
    with contextlib.suppress(OSError, ValueError, KeyError):
        statistics = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return int(statistics[hierarchy.used_key])
    return 0


def return_freed_memory() -> None:
    """After work on many small arrays, GNU's C library keeps up to a gigabyte that large arrays cannot use."""
    with contextlib.suppress(OSError, AttributeError):  # there is no such library
        ctypes.CDLL("libc.so.6").malloc_trim(0)
