"""WAV files, in which full scale is 1."""

import io
import warnings

from ..._support import DataError
from ._request import Options
from ._settings import Setting, Settings
from ._table import Column, Table

_OPEN_SIZE = 0x7FFF0000  # and above: what programs write for a size when they cannot go back to fill it in


def wav_table(data: bytes, options: Options) -> Table:
    from scipy.io import wavfile

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", wavfile.WavFileWarning)  # about the metadata that recorders add
            warnings.filterwarnings("error", "Reached EOF", wavfile.WavFileWarning)
            rate, raw = wavfile.read(io.BytesIO(_with_sizes(data)))
        values, interval = raw.reshape(len(raw), -1).astype(float), 1 / rate
    except Exception as error:  # the library's reader raises whatever it meets
        raise DataError(f"this is not a whole WAV file ({str(error)[:80]}). Save it as PCM or float WAV.") from None
    if raw.dtype.kind != "f":
        values = values / 2.0 ** (8 * raw.dtype.itemsize - 1) - (raw.dtype.kind == "u")
    columns = [Column(k, "", channel) for k, channel in enumerate(values.T, 1)]
    return Table(columns, options, Settings([Setting("interval", repr(interval))]), has_only_values=True)


def _with_sizes(data: bytes) -> bytes:
    """Fill in the sizes that a program left open because it wrote to a pipe."""

    def number(place: int, length: int = 4) -> int:
        return int.from_bytes(data[place : place + length], "little")

    chunk, frame = 12, 1
    while data.startswith(b"RIFF") and chunk + 8 <= len(data):
        name, size, start = data[chunk : chunk + 4], number(chunk + 4), chunk + 8
        if name == b"fmt ":
            frame = max(1, number(start + 12, 2))
        if name == b"data":
            is_open = size >= _OPEN_SIZE or (size == 0 and number(4) + 8 != len(data))
            size = (len(data) - start) // frame * frame if is_open else size
            if is_open or not 0 < number(4) < _OPEN_SIZE:
                whole, own = ((length).to_bytes(4, "little") for length in (chunk + size, size))
                return b"RIFF" + whole + data[8 : chunk + 4] + own + data[start : start + size]
            break
        chunk = start + size + size % 2
    return data
