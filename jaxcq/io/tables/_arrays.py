"""A table from named arrays: vectors and matrices give its columns, and single values its settings."""

from collections import Counter

import numpy as np
from jaxtyping import Shaped

from ..._support import DataError, check
from ._headings import TIME_ROLE, Fit, read_heading, simplified
from ._request import Expected, Options
from ._settings import Setting, Settings
from ._table import Column, Table

Arrays = dict[str, Shaped[np.ndarray, "..."]]


def array_table(variables: Arrays, expected: Expected, options: Options) -> Table:
    variables = _with_short_names(variables)
    singles = {name: array for name, array in variables.items() if array.size == 1}
    settings = Settings([Setting(name.rpartition(".")[2], str(_plain(a).item())) for name, a in singles.items()])
    arrays = {name: array for name, array in variables.items() if array.size > 1} or singles
    notes: list[str] = []
    chosen, rows = _choose(arrays, expected, options, notes)
    columns: list[Column] = []
    for name, array in chosen.items():
        if _is_vector(array) and not _is_whole_table(name, chosen, expected, options):
            cells = _plain(array).ravel()
            columns.append(Column(len(columns) + 1, name, cells.tolist() if cells.dtype.kind == "U" else cells))
        else:
            matrix = expected.arrange(name or "the array", array, rows)
            if matrix.ndim != 2:
                raise DataError(f"the array has the shape {array.shape}. Save one with rows and columns.")
            columns += [Column(len(columns) + k, "", cells) for k, cells in enumerate(matrix.T, 1)]
            settings.remarks.append(name.replace("_", " in "))  # `positions_mm`
    if len({len(column.cells) for column in columns}) > 1:
        raise DataError(f"the arrays differ in length: {_listed(chosen)}. Give each one value for each row.")
    return Table(columns, options, settings, notes=notes)


def _choose(arrays: Arrays, expected: Expected, options: Options, notes: list[str]) -> tuple[Arrays, int | None]:
    """The arrays that make the table, and the number of rows if a vector with a known role tells it."""
    usable = {name: array for name, array in arrays.items() if array.dtype.kind != "O"}
    if not any(array.dtype.kind not in "US" for array in usable.values()):
        raise DataError(
            "there are no arrays of numbers. Save plain arrays, not objects such as tables, strings or lists."
        )
    asked = set(map(simplified, options.named_headings))
    known = {n: a for n, a in usable.items() if _is_vector(a) and (simplified(n) in asked or _has_role(n, a, expected))}
    rows = next((array.size for array in known.values() if array.dtype.kind not in "US"), None)
    if main := _main_array(usable, expected, options):
        known.pop(main, None)
        if expected.is_timed and not known:
            known = _possible_times(usable, main)
        rows = next((array.size for array in known.values()), None)
        return known | {main: usable[main]}, rows
    numeric = {name: array for name, array in usable.items() if array.dtype.kind not in "US" and name not in known}
    if rows is None:
        if len(numeric) > 1 and not (expected.roles and _are_columns(numeric)):
            raise DataError(f"there are several arrays: {_listed(numeric)}. Choose one with 'variable'.")
        return known | numeric, None
    fitting = {name: array for name, array in numeric.items() if rows in array.shape or ":" in name}
    if not fitting and numeric and expected.is_timed and len(known) == 1:
        raise DataError(f"the arrays differ in length: {_listed(known | numeric)}. Save one value for each time.")
    if skipped := {name: array for name, array in numeric.items() if name not in fitting}:
        notes.append(f"Skipped, for want of {rows} rows: {_listed(skipped)}. Give 'variable' or 'columns' to choose.")
    if options.columns is not None:
        notes.clear()
    return {name: array for name, array in usable.items() if name in known or name in fitting}, rows


def _main_array(arrays: Arrays, expected: Expected, options: Options) -> str | None:
    names = {simplified(name): name for name in arrays}
    if options.variable is None:
        return next((names[key] for key in map(simplified, expected.variables) if key in names), None)
    if options.variable in arrays:
        return options.variable
    if (key := simplified(options.variable)) not in names and (key := key.rpartition(".")[2]) not in names:
        raise DataError(f"there is no array '{options.variable[:40]}'. {check.suggest(options.variable, arrays)}")
    return names[key]


def _has_role(name: str, array: Shaped[np.ndarray, "..."], expected: Expected) -> bool:
    if expected.is_timed:
        fit = read_heading(name, TIME_ROLE)[0]
        return ":" not in name and (fit == Fit.EXACT or (fit == Fit.OPENS and _rises(array)))
    return any(read_heading(name, role)[0] == Fit.EXACT for role in expected.roles)


def _possible_times(arrays: Arrays, main: str) -> Arrays:
    """Vectors under other names that could be the times of the main array. They must not go unnoticed."""
    others = {name: array for name, array in arrays.items() if name != main and _is_vector(array) and _rises(array)}
    shape = arrays[main].shape
    length = shape[1] if len(shape) == 3 else max(shape, default=1)
    return {name: array for name, array in others.items() if array.size == length}


def _is_whole_table(name: str, chosen: Arrays, expected: Expected, options: Options) -> bool:
    """Whether an array with one row or one column is still to be arranged as a matrix."""
    is_main = name == _main_array(chosen, expected, options)
    if expected.is_timed:
        return chosen[name].ndim == 3 or (is_main and simplified(name) in ("traces", "total"))
    return len(chosen) == 1 or is_main


def _with_short_names(variables: Arrays) -> Arrays:
    """A field goes by its own name, unless another has the same."""
    short = {name: name if ":" in name else name.rpartition(".")[2] for name in variables}
    short = {name: own if own.isidentifier() and "." in name else name for name, own in short.items()}
    uses = Counter(short.values())
    return {short[name] if uses[short[name]] == 1 else name: array for name, array in variables.items()}


def _plain(array: Shaped[np.ndarray, "..."]) -> Shaped[np.ndarray, "..."]:
    return np.char.decode(array, "utf-8", "replace") if array.dtype.kind == "S" else array


def _is_vector(array: Shaped[np.ndarray, "..."]) -> bool:
    return array.size == max(array.shape, default=1)


def _are_columns(arrays: Arrays) -> bool:
    return all(map(_is_vector, arrays.values())) and len({array.size for array in arrays.values()}) == 1


def _rises(array: Shaped[np.ndarray, "..."]) -> bool:
    return array.dtype.kind in "iuf" and bool(np.all(array.ravel()[1:] > array.ravel()[:-1]))


def _listed(arrays: Arrays) -> str:
    return ", ".join(f"'{name}' {array.shape}" for name, array in list(arrays.items())[:12])
