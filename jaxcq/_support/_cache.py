"""An opt-in store of the plans' integrals and of compiled code."""

import contextlib
import hashlib
import os
import warnings
import zipfile
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import jax
import numpy as np

from ._atomic import replacing
from ._compiled_cache import remove_damaged_entries
from ._errors import CostWarning, JaxcqError

Cache = Callable[[str, Callable[[], list[jax.Array]]], list[jax.Array]]  # the arrays of a name, computed if need be

FORMAT_VERSION = 1
_folder: list[Path] = []


def use_cache(directory: str | os.PathLike[str] | None) -> None:
    """Keep integrals and compiled code in a directory, for later processes too; None stops it.

    Nothing in it is needed: delete it at any time. Compiled code is run from it, so let nobody else write there.
    """
    from jax.experimental.compilation_cache import compilation_cache

    if directory is not None:
        try:
            (Path(directory) / "integrals").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise JaxcqError(
                f"Cannot keep a cache in '{directory}': {error.strerror}. Name another directory."
            ) from None
        remove_damaged_entries(Path(directory) / "compiled")
    _folder[:] = [] if directory is None else [Path(directory).absolute()]
    compilation_cache.reset_cache()
    jax.config.update("jax_compilation_cache_dir", str(_folder[0] / "compiled") if _folder else None)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


@cache
def _source_digest() -> bytes:
    """Integrals are only ever reused by the very code that made them."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()


def stored(key: Callable[[], Sequence[object]], compute: Callable[[], list[jax.Array]]) -> list[jax.Array]:
    """The arrays that `compute` gives, from the cache if it holds them. `key` lists all that they depend on."""
    if not _folder:
        return compute()
    digest = hashlib.sha256(_source_digest())
    for part in map(np.asarray, key()):
        digest.update(f"{part.dtype}{part.shape}".encode() + part.tobytes())
    path = _folder[0] / "integrals" / f"{digest.hexdigest()[:32]}.npz"
    faults = contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)  # absent, or damaged
    with faults, path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        return [jax.device_put(archive[f"arr_{k}"]) for k in range(int(archive["count"]))]
    arrays = compute()
    try:
        with replacing(path) as (temporary,):
            np.savez(temporary, *arrays, count=len(arrays), format_version=FORMAT_VERSION)
    except OSError as error:
        warnings.warn(
            f"The integrals were not cached: {error}. Make room, or name another cache.", CostWarning, stacklevel=2
        )
    return arrays
