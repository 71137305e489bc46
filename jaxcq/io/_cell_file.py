"""The speeds, the densities or the labels of a rectangle of cells, from a table or an image."""

import os
from io import BytesIO
from pathlib import Path

import numpy as np
from jaxtyping import Float, Real, Shaped

from .._support import MOST_FILE_BYTES, DataError
from .tables import Column, Expected, Options, Quantity, Role, Table, open_table, scale_of, spelt, without_unit
from .text import read_bytes

_IMAGES = ".png", ".tif", ".tiff", ".bmp", ".gif", ".pgm", ".jpg", ".jpeg"


def read_cells(
    path: str | os.PathLike[str], quantity: Quantity, scale: float | None, options: Options
) -> Float[np.ndarray, "row column"]:
    """The values, laid out as in the file."""
    with open_table(path, Expected(_arrange, positive=True), options) as table:
        columns, values = _values(table)
        units = [_unit(column, quantity) for column in columns]
        return values * scale_of(table, "the values", units, quantity, "scale", scale)


def read_image(path: Path, options: Options) -> Real[np.ndarray, "row column"]:
    """From a table, or from the grey levels or the palette's indices of an image."""
    if path.suffix.lower() not in _IMAGES:
        with open_table(path, Expected(_arrange), options) as table:
            return _values(table)[1]
    from PIL import Image

    if options != Options():
        raise DataError(f"{path}: an image takes no options. Remove them.")
    data = read_bytes(path, DataError, MOST_FILE_BYTES)
    try:
        with Image.open(BytesIO(data)) as image:
            pixels, frames, is_lossy = np.array(image), getattr(image, "n_frames", 1), image.format == "JPEG"
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise DataError(f"{path}: this image cannot be read ({error}). Save it again, as a PNG file.") from None
    is_grey = pixels.ndim == 2 or pixels.shape[2] == 2 or not np.ptp(pixels[..., :3], axis=2).any()
    if is_lossy or frames > 1 or not is_grey:
        raise DataError(f"{path}: this must be one lossless image, grey or with a palette. Save it so, as PNG.")
    return np.atleast_3d(pixels)[..., 0] * 1


def _values(table: Table) -> tuple[list[Column], Float[np.ndarray, "row column"]]:
    columns = [column for column in table.columns if not table.is_index(column)]
    if not (columns and len(table)):
        raise DataError("there are no numbers. Write a line of them for each row of cells.")
    values = np.stack([table.numbers(column, complete=True) for column in columns], axis=1)
    _check_first_column(table, columns)
    return columns, values


def _arrange(name: str, array: Shaped[np.ndarray, "..."], rows: int | None) -> Shaped[np.ndarray, "..."]:
    return array if array.ndim <= 2 else array.squeeze()


def _check_first_column(table: Table, value_columns: list[Column]) -> None:
    """It may hold values, or count the rows. A wrong guess would shift every cell."""
    first = table.columns[0]
    if first not in value_columns:
        if len(table) > 1 and first.has_numbers and not table.counts_rows(first):
            raise DataError("column 1 has no heading, but does not count the rows. Give it one, or remove it.")
        return
    is_open = len(table) > 2 and len(value_columns) > 1 and table.options.header is None
    if is_open and table.lines and table.counts_rows(first) and first.texts[0].strip() == "1":
        option = f"header = {table.header_line}" if table.header_line else "header = false"
        table.note(f"Column 1 was read as values, though it could count the rows. Give {option} to confirm it.")


def _unit(column: Column, quantity: Quantity) -> str:
    """Every unit of a speed or a density is a ratio, so other words in a heading are not taken for one."""
    _, in_heading = without_unit(column.heading)
    stated = in_heading or spelt(column.unit_below) or column.unit(Role("", (), quantity))
    return stated if "/" in stated else ""
