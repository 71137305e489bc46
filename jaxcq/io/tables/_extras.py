"""Libraries that only some formats need."""

import importlib
from types import ModuleType

from ..._support import DataError
from ._formats import Format


def library_for(kind: Format, module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DataError(
            f"this is {kind.value}, and reading it needs {module}. Install that with: pip install 'jaxcq[{extra}]'"
        ) from None
