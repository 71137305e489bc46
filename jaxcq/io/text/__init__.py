"""Reading users' files, and decoding their text."""

from ._decoding import as_unicode, decode, read_bytes

__all__ = ["as_unicode", "decode", "read_bytes"]
