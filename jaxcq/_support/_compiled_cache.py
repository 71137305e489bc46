"""Keep JAX's store of compiled code sound.

JAX passes over an entry that it cannot read, but never writes it again, and a killed process can leave half of one.
"""

import contextlib
import importlib
import json
import zlib
from pathlib import Path

from ._atomic import replacing

FORMAT_VERSION = 1
_ENTRIES = "*-cache"
_LEDGER = "checksums.json"  # of the entries that were found whole, which spares unpacking them again
_ZSTANDARD_MAGIC = b"\x28\xb5\x2f\xfd"


def remove_damaged_entries(folder: Path) -> None:
    known, whole = _read_ledger(folder / _LEDGER), {}
    for path in folder.glob(_ENTRIES):
        with contextlib.suppress(OSError):  # another process may have removed it, or the cache is read-only
            data = path.read_bytes()
            checksum = zlib.crc32(data)
            if known[path.name] == checksum if path.name in known else _unpacks(data):
                whole[path.name] = checksum
            else:
                path.unlink()
    if whole != known:
        with contextlib.suppress(OSError), replacing(folder / _LEDGER) as (temporary,):
            temporary.write_text(json.dumps({"format_version": FORMAT_VERSION, "checksums": whole}), encoding="utf-8")


def _read_ledger(path: Path) -> dict[str, int]:
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        return dict(json.loads(path.read_bytes())["checksums"])
    return {}


def _unpacks(data: bytes) -> bool:
    """JAX packs with Zstandard where a library for it is installed, and otherwise with zlib."""
    for library in ("compression.zstd", "zstandard") if data.startswith(_ZSTANDARD_MAGIC) else ("zlib",):
        try:
            importlib.import_module(library).decompress(data)
        except ImportError:
            continue
        except Exception:  # each library has its own error
            return False
        return True
    return True  # it belongs to another environment, and is never read from this one
