"""The one place where users' files are read and their text is decoded."""

import codecs
import os
import stat
from pathlib import Path

from .._errors import JaxcqError
from .._sizes import MOST_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Code pages that extend ASCII, the most common first.
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "iso8859-2", "iso8859-15", "mac-roman", "cp850")
CODE_PAGES += ("cp437", "koi8-r", "cp932", "gb18030", "big5", "cp949", "latin-1")


def read_bytes(path: str | os.PathLike[str], fault: type[JaxcqError], limit: int = MOST_FILE_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as file:
            status = os.fstat(file.fileno())
            data = b"" if status.st_size > limit else file.read(-1 if stat.S_ISREG(status.st_mode) else limit + 1)
    except (OSError, ValueError) as error:
        raise fault(f"Cannot read '{path}': {getattr(error, 'strerror', error)}. Check the path.") from None
    if max(status.st_size, len(data)) > limit:
        raise fault(f"'{path}' is larger than the limit of {limit / 1e6:g} MB. Check that it is the right file, or thin it.")
    return data


def as_unicode(data: bytes, fault: type[JaxcqError]) -> str | None:
    """The text if it is UTF-8, UTF-16 or UTF-32, and None if it may be in a code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if encoding == "utf-8-sig" and abs(even - odd) > len(data[:400]) // 4:  # UTF-16 without a mark
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return tidy(data.decode(encoding))
    except UnicodeDecodeError as error:
        if encoding == "utf-8-sig" and not data.startswith(codecs.BOM_UTF8) and 0 not in data:
            return None
        line = data.count(b"\n", 0, error.start) + 1
        raise fault(f"line {line} is not text. Check that it is the right file, and save it as UTF-8.") from None


def decode(data: bytes, fault: type[JaxcqError]) -> str:
    """Unicode, or else the likeliest code page. Only names and comments can depend on that choice."""
    text = as_unicode(data, fault)
    return readings(data)[0] if text is None else text


def readings(data: bytes) -> list[str]:
    """The different texts that the code pages make of some bytes."""
    found = []
    for page in CODE_PAGES:
        try:
            found.append(tidy(data.decode(page)))
        except UnicodeDecodeError:
            continue
    return list(dict.fromkeys(found))


def tidy(text: str) -> str:
    """One kind of line end, and no stray byte-order mark or end-of-file mark."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")


def read_text(path, fault):
    return decode(read_bytes(path, fault), fault)
