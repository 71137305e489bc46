"""What kind of file some bytes are. The content decides; the suffix does only for formats that carry no mark."""

import io
import re
import zipfile
from enum import Enum

from ..._support import MOST_FILE_BYTES, DataError


class Format(Enum):
    TEXT = "a text table"
    WAV = "a WAV file"
    NPY = "an NPY file"
    NPZ = "an NPZ file"
    MAT = "a MATLAB file"
    MAT_73 = "a MATLAB 7.3 file"
    XLSX = "an Excel workbook"
    SEGY = "a SEG-Y file"
    HDF5 = "an HDF5 or NetCDF file"


_EXPORT = "Export the numbers as CSV."
_UNPACK = "Unpack it first."
_SAVE_SHEET = "Save the sheet as CSV or .xlsx."
_CONVERT_SOUND = "Convert it to WAV."
_REFUSED = (
    (rb"\xd0\xcf\x11\xe0", "an old Excel workbook (.xls), or an Office file with a password", _SAVE_SHEET),
    (rb"PAR1[\x00-\x1f]", "a Parquet file", _EXPORT),
    (rb"ARROW1|FEA1\0", "a Feather (Arrow) file", _EXPORT),
    (rb"CDF[\x01\x02\x05]", "a classic NetCDF file", _EXPORT),
    (rb"TDS[mh][^ -~]", "a LabVIEW TDMS file", "Export it as .lvm or CSV."),
    (rb"..:WFM#", "a Tektronix waveform (.wfm)", _EXPORT),
    (rb":WFMP(RE)?:|:WFMO(UTPRE)?:", "a Tektronix waveform (.isf)", _EXPORT),
    (rb"(#\d{2,10})?WAVEDESC", "a LeCroy waveform (.trc)", _EXPORT),
    (rb"(AG|RG)\d\d.{0,3}\0", "a Keysight or Rigol waveform (.bin)", _EXPORT),
    (rb"\xa5\xa5|\x01\xff\xff\xff", "a Rigol waveform (.wfm)", _EXPORT),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\x89PNG", "a PNG image", _EXPORT),
    (rb"\xff\xd8\xff", "a JPEG image", _EXPORT),
    (rb"GIF8[79]a", "a GIF image", _EXPORT),
    (rb"II\*\0|MM\0\*", "a TIFF image", _EXPORT),
    (rb"BM....\0\0\0\0", "a BMP image", _EXPORT),
    (rb".{128}DICM", "a DICOM file", _EXPORT),
    (rb"SQLite format 3", "an SQLite database", _EXPORT),
    (rb"\x1f\x8b", "a gzip archive", _UNPACK),
    (rb"BZh\d1AY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"\x80[\x02-\x05]", "a Python pickle, which is not safe to open", "Save the numbers with numpy.savez."),
    (rb"fLaC", "FLAC sound", _CONVERT_SOUND),
    (rb"OggS\0", "Ogg sound", _CONVERT_SOUND),
    (rb"ID3[\x02-\x04]|\xff[\xfb\xf3\xf2]", "MP3 sound", _CONVERT_SOUND),
    (rb"FORM....AIF", "AIFF sound", _CONVERT_SOUND),
    (rb"\0...ftyp", "MP4 sound or video", _CONVERT_SOUND),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the file itself with 'git lfs pull'."),
    (rb"# Created by Octave.*# name:.*# name:", "several of Octave's variables as text", "Save them with -v7."),
    (rb"\s*<(\?xml|!(?i:doctype)|(?i:html))", "an XML or HTML document", _EXPORT),
    (rb'\s*(\{\s*"|\[\s*[\[{])', "JSON", _EXPORT),
)
_MARKED = (
    (rb"(RIF[FX]|RF64)....WAVE", Format.WAV),
    (rb"\x93NUMPY", Format.NPY),
    (rb"MATLAB 7\.3 MAT-file", Format.MAT_73),
    (rb"MATLAB 5\.0 MAT-file", Format.MAT),
    (rb"\x89HDF\r\n", Format.HDF5),
)
_UNMARKED = {".mat": Format.MAT, ".sgy": Format.SEGY, ".segy": Format.SEGY, ".wav": Format.WAV, ".npy": Format.NPY}
_CONTROL_BYTES = bytes([*range(1, 8), *range(14, 26)])


def format_of(data: bytes, suffix: str) -> Format:
    """One of the formats that can be told apart. All others are refused by name."""
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _format_of_archive(data)
    for mark, found in _MARKED:
        if re.match(mark, data[:600], re.DOTALL):
            return found
    for mark, name, remedy in _REFUSED:
        if re.match(mark, data[:5_000_000] if data.startswith(b"# Cr") else data[:600], re.DOTALL):
            raise DataError(f"this is {name}, not a table. {remedy}")
    if segy_byte_order(data) and (b"\0" * 8 in data[3200:3600]):
        return Format.SEGY
    if _is_binary(data[:4000]):
        if suffix.lower() in _UNMARKED:
            return _UNMARKED[suffix.lower()]
        kind = f"a binary {suffix} file" if suffix else "a binary file"
        raise DataError(f"this is {kind} of a format that is not known, not a text table. {_EXPORT}")
    return Format.TEXT


def segy_byte_order(data: bytes) -> str | None:
    """SEG-Y has no mark but 3200 bytes of text, and then a header that holds a small code for the samples' type."""
    if len(data) < 3840 or data[:1] not in (b"C", b"\xc3", b"\x40", b" ", b"\0"):
        return None
    codes = {"big": data[3224:3226], "little": data[3224:3226][::-1]}
    return next((order for order, code in codes.items() if code[0] == 0 and 1 <= code[1] <= 16), None)


def _is_binary(head: bytes) -> bool:
    """Text has no control bytes, and its NULs, if it is UTF-16 or UTF-32, never run to four."""
    if head.startswith((b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff")):
        return False
    controls = len(head) - len(head.translate(None, _CONTROL_BYTES))
    return controls > max(2, len(head) // 30) or b"\0\0\0\0" in head.rstrip(b"\0")


def _format_of_archive(data: bytes) -> Format:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names, size = archive.namelist(), sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise DataError(
            "this is a workbook or a zip archive that is not whole. Save the sheet as CSV, or copy the file again."
        ) from None
    if size > MOST_FILE_BYTES:
        raise DataError(f"it unpacks to more than the limit of {MOST_FILE_BYTES / 1e6:g} MB. Thin it.")
    if "xl/workbook.xml" in names:
        return Format.XLSX
    if all(name.endswith(".npy") for name in names):
        return Format.NPZ
    for member, name, remedy in (
        ("xl/workbook.bin", "a binary Excel workbook (.xlsb)", _SAVE_SHEET),
        ("content.xml", "an OpenDocument file (.ods)", _SAVE_SHEET),
        ("word/document.xml", "a Word document", _EXPORT),
    ):
        if member in names:
            raise DataError(f"this is {name}, not a table. {remedy}")
    raise DataError(f"this is a zip archive, not a table. {_UNPACK}")
