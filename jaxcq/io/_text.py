"""The one place where users' text files are decoded."""

import codecs
import os
from pathlib import Path

from .._errors import JaxcqError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | os.PathLike[str], fault: type[JaxcqError]) -> str:
    """UTF-8, or whatever a byte-order mark declares, with any line ends. Failures raise `fault`."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise fault(f"Cannot read '{path}': {error.strerror}. Check the path.") from None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise fault(f"{path}: line {line} is not valid Unicode text. Save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
