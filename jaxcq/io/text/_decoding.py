"""The one place where users' files are read and their text is decoded."""

import codecs
import os
import re
import stat
import warnings
from collections.abc import Sequence
from pathlib import Path

from ..._support import MOST_FILE_BYTES, InputWarning, JaxcqError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Code pages that extend ASCII, the most common first.
_OTHER_SCRIPTS = "cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "koi8-r"
_CODE_PAGES = "cp1252", "cp1250", "mac-roman", "cp850", "cp1254", "cp1257", "iso8859-2", "iso8859-15", *_OTHER_SCRIPTS


class _CodePageWarning(InputWarning, UnicodeWarning):
    """A filter for either kind of warning catches it."""


def read_bytes(path: str | os.PathLike[str], fault: type[JaxcqError], limit: int = MOST_FILE_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as file:
            status = os.fstat(file.fileno())
            data = b"" if status.st_size > limit else file.read(-1 if stat.S_ISREG(status.st_mode) else limit + 1)
    except (OSError, ValueError) as error:
        raise fault(f"Cannot read '{path}': {getattr(error, 'strerror', error)}. Check the path.") from None
    if max(status.st_size, len(data)) > limit:
        raise fault(
            f"'{path}' is larger than the limit of {limit / 1e6:g} MB. Check that it is the right file, or thin it."
        )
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
        text = data.decode("utf-8", "replace")
        mostly_right = len(text) - len(text.encode("ascii", "ignore")) >= 2 * text.count("\ufffd")
        if encoding == "utf-8-sig" and not (data.startswith(codecs.BOM_UTF8) or 0 in data or mostly_right):
            return None
        line = data.count(b"\n", 0, error.start) + 1
        raise fault(
            f"line {line} has bytes that are not text, or mixes encodings. Check it, and save it as UTF-8."
        ) from None


def decode(data: bytes, fault: type[JaxcqError], names: Sequence[str] = ()) -> str:
    """Unicode, or else a code page: one in which all of the text beyond ASCII could be `names`, or the likeliest.

    Only names and comments can depend on that choice. A guess is reported, unless only comments do.
    """
    if (text := as_unicode(data, fault)) is not None:
        return text
    sample = b"\n".join(line for line in data[:1_000_000].splitlines() if not line.isascii())
    pages = [page for page in _CODE_PAGES if _decodes(data, page)]
    expected = [name.casefold() for name in names if not name.isascii()]
    page = max(pages, key=lambda page: sum(name in sample.decode(page, "replace").casefold() for name in expected))
    if expected and any(name in sample.decode(page, "replace").casefold() for name in expected):
        return tidy(data.decode(page))
    if re.search(rb"[\x80-\xff]{5,}", sample):  # not a Latin alphabet, so there is enough to judge by
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"(?:[\x80-\xff][\x40-\x7e]?)+", sample))
        others = [codecs.lookup(name).name.replace("-", "_") for name in _OTHER_SCRIPTS if name in pages]
        best = from_bytes(words, cp_isolation=others).best() if others else None
        page = page if best is None else best.encoding
    text = tidy(data.decode(page))
    if word := re.search(r"\w{0,20}[^\x00-\x7f]\w*", re.sub(r"#.*", "", text[:100_000])):
        message = f"A file is not Unicode, so it was read as {page}. If '{word[0][:40]}' is misspelt, save it as UTF-8."
        warnings.warn(message, _CodePageWarning, stacklevel=2)
    return text


def _decodes(data: bytes, page: str) -> bool:
    try:
        data.decode(page)
    except UnicodeDecodeError:
        return False
    return True


def tidy(text: str) -> str:
    """One kind of line end, and no stray byte-order mark or end-of-file mark."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")
