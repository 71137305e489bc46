"""The words of a mesh file's text, held so that arrays of them become numbers at once."""

import codecs
import re
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int, Real

from ..._support import SceneError
from ..text import as_unicode

PADDING = b" \t\r\n\0\x1a"  # what programs leave after the end of a binary file
_IS_SPACE = np.array([bytes([code]).isspace() for code in range(256)])
_WIDE_MARKS = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE


def is_wide(data: bytes) -> bool:
    """Whether text is in UTF-16 or UTF-32."""
    return data.startswith(_WIDE_MARKS) or 0 in data[:4]


def plain_text(data: bytes) -> bytes:
    """Text with one byte for each ASCII character, one kind of line end, and no marks. Names keep their code page."""
    if is_wide(data):
        data = (as_unicode(data, SceneError) or "").encode()
    return data.replace(codecs.BOM_UTF8, b"").replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\x1a\0")


def runs(starts: Int[np.ndarray, " run"], lengths: Int[np.ndarray, " run"], step: int = 1) -> Int[np.ndarray, " index"]:
    """`lengths[k]` indices from each `starts[k]`, joined."""
    before = np.cumsum(lengths) - lengths
    return np.repeat(starts - step * before, lengths) + step * np.arange(lengths.sum())


class Words:
    """Lines without a word are not counted."""

    def __init__(self, text: bytes) -> None:
        self._text = text
        self.all = np.array(text.split(), object)

    def __len__(self) -> int:
        return len(self.all)

    @cached_property
    def line_starts(self) -> Int[np.ndarray, " line"]:
        """The index of each line's first word."""
        codes = np.frombuffer(b"\n" + self._text, np.uint8)
        space = _IS_SPACE[codes]
        line = np.searchsorted(np.flatnonzero(codes == ord("\n")), np.flatnonzero(space[:-1] & ~space[1:]), "right")
        return np.flatnonzero(np.diff(line, prepend=0))

    @cached_property
    def line_lengths(self) -> Int[np.ndarray, " line"]:
        return np.diff(self.line_starts, append=len(self))

    def quote(self, word: int) -> str:
        """The line that holds a word, for a message."""
        line = np.searchsorted(self.line_starts, word, "right") - 1
        text = b" ".join(self.all[self.line_starts[line] :][: self.line_lengths[line]]).decode(errors="replace")
        return repr(text if len(text) <= 60 else text[:57] + "...")

    def numbers(self, chosen: Int[np.ndarray, "..."] | slice = slice(None)) -> Float[np.ndarray, "..."]:
        try:
            return self.all[chosen].astype(float)
        except ValueError:
            word = next(int(k) for k in np.arange(len(self))[chosen].ravel() if not _is_number(self.all[k]))
        has_comma = re.fullmatch(rb"[-+]?\d*,[-+\deE]+", self.all[word])
        raise SceneError(
            f"The line {self.quote(word)} has {self.all[word][:30].decode(errors='replace')!r} in place of a number. "
            + ("Export the mesh with decimal points." if has_comma else "Correct it, or export the mesh again.")
        )


def _is_number(word: bytes) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def whole(values: Real[np.ndarray, "*shape"]) -> Int[np.ndarray, "*shape"]:
    """Counts and indices, as integers."""
    if values.dtype.kind == "f":
        for value in values[~((np.abs(values) < 2**53) & (values == np.rint(values)))]:
            raise SceneError(f"The file is damaged: it has {value:g} as a count or an index. Export the mesh again.")
    return values.astype(np.int64)
