"""Any one cell of a valid table, replaced by text, gives the same other values or an error."""

import itertools

import numpy as np
import pytest

from jaxcq import JaxcqError, load_positions, load_signal

from .table_helpers import save, speeds, traces

FAULTS = ["#REF!", "#DIV/0!", "#N/A", "n/a", "l.1", "1.2.3", "?", "-", "error", "ca. 1.5", "3 mm", "=A1"]
WORDS = ["oops", "see note", "x", "time", "value", "second", "ms", "Total", "#oops", "%x", "Überlauf", "a,b"]


def signal(path, **options):
    found = load_signal(path, **options)
    return np.column_stack([found.start + found.interval * np.arange(len(found.values)), found.values])


def trace_table(path):
    times, values = traces(path)
    return np.column_stack([times, values[0, :, 0], values[1, :, 1]])


# The reader, the header, and whether the first column holds times.
RADIAL_FUNCTIONS = {
    "signal": (signal, ["time", "value"], True),
    "bare signal": (signal, [None] * 2, True),
    "values": (lambda path: signal(path, interval=1)[:, 1:], ["value"], False),
    "bare values": (lambda path: signal(path, interval=1)[:, 1:], [None], False),
    "positions": (lambda path: load_positions(path).points, ["x", "y", "z"], False),
    "bare positions": (lambda path: load_positions(path).points, [None] * 2, False),
    "speeds": (speeds, ["a", "b", "c"], False),
    "bare speeds": (speeds, [None] * 3, False),
    "traces": (trace_table, ["time", "s0:r0", "s1:r1"], True),
}


def outcomes(kind, seed, folder):
    """For each damaged table that is read: what was read, the true values, and the damaged place among them."""
    rng, (read, header, is_timed) = np.random.default_rng(seed), RADIAL_FUNCTIONS[kind]
    delimiter, title = ",;\t "[seed % 4], ["Tank test"] * (seed % 3 == 0 and len(header) > 1 and seed % 4 != 3)
    truth = rng.integers(9, 99, (rng.integers(3, 6), len(header))) / (1 if seed % 5 == 4 else 4)
    truth[:, 0] = 0.5 + 0.25 * np.arange(len(truth)) if is_timed else truth[:, 0]
    above = [header] if header[0] else []

    def read_cells(cells):
        return np.asarray(read(save(folder, "\n".join([*title, *map(delimiter.join, cells)]) + "\n")))

    valid = above + [[f"{value:g}" for value in row] for row in truth]
    assert read_cells(valid).tolist() == truth.tolist()
    for row, column in itertools.product(range(len(valid)), range(len(header))):
        # One word above one column is a heading in its own right; another test shows how that is told.
        is_heading = len(header) == 1 and row == 0
        for text in rng.choice(FAULTS if is_heading else FAULTS + WORDS, 6, replace=False):
            cells = [list(line) for line in valid]
            cells[row][column] = f'"{text}"' if delimiter in text and seed % 2 else str(text)
            try:
                yield read_cells(cells), truth, (row - len(above), column), cells
            except JaxcqError:
                continue


@pytest.mark.filterwarnings("ignore::jaxcq.InputWarning")
@pytest.mark.parametrize("kind", RADIAL_FUNCTIONS)
def test_one_cell_of_text_never_changes_the_rest(kind, tmp_path):
    for seed in range(12):
        for found, truth, (row, column), cells in outcomes(kind, seed, tmp_path):
            assert found.shape == truth.shape, cells
            expected = truth.copy()
            if row >= 0:
                expected[row, column] = np.nan  # only a gap in a trace may be read at all
            elif cells[0][column] == "ms":
                expected[:, 0] *= found[0, 0] / truth[0, 0]  # a heading that has become a unit
            assert np.allclose(found, expected, rtol=1e-12, atol=0, equal_nan=True), cells
