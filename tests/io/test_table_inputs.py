"""Files as real programs save them."""

import numpy as np
import pytest

from jaxcq import load_positions, load_signal

from ..helpers import small_scene
from .table_helpers import INPUTS, assert_signal, refused, said, speeds, traces

SIGNALS, TABLES = INPUTS / "signals", INPUTS / "tables"
_PHASE = np.pi * 5e5 * (-1e-5 + 1e-7 * np.arange(400) - 5e-6)
PULSE = (1 - 2 * _PHASE**2) * np.exp(-(_PHASE**2))
ONE_TRACE = small_scene(sources=small_scene().sources[:1], receivers=[(1, 1)])
POINTS = [[2, 3], [4, 5], [6, 7]]


@pytest.mark.parametrize(
    ("name", "error"), [("rigol.csv", 5e-4), ("tek_tds.csv", 5e-6), ("labview.lvm", 5e-7), ("signal.mat", 1e-12)]
)
def test_instruments_exports_are_read_without_a_word(name, error):
    assert_signal(load_signal(SIGNALS / name), PULSE, 1e-7, -1e-5, error)


def test_a_sliced_data_frame():
    assert_signal(load_signal(SIGNALS / "pandas_sliced.csv"), PULSE[50:], 1e-7, -5e-6)


def test_a_count_of_rows_is_not_a_time():
    refused("'sample' only counts the rows. Give the 'interval'", load_signal, SIGNALS / "sample_column.csv")
    assert_signal(load_signal(SIGNALS / "sample_column.csv", interval=1e-7, start=-1e-5), PULSE, 1e-7, -1e-5, 5e-7)


@pytest.mark.parametrize(("name", "peak"), [("head_time_us.csv", 1), ("head_zeit.csv", 1), ("pico.csv", 1000)])
def test_microseconds_are_converted_aloud(name, peak):
    signal, (confirm, keep) = said("converted from 'us' to seconds", load_signal, SIGNALS / name)
    assert_signal(signal, peak * PULSE, 1e-7, -1e-5, 1e-8)
    assert load_signal(SIGNALS / name, **confirm) == signal
    assert_signal(load_signal(SIGNALS / name, **keep), peak * PULSE, 0.1, -10, 1e-8)


@pytest.mark.parametrize("options", [{}, {"interval": 1.6e-8}])
def test_times_that_are_even_to_their_printed_digits(options):
    values = np.loadtxt(SIGNALS / "csvwrite.csv", delimiter=",")[:, 1]
    assert_signal(load_signal(SIGNALS / "csvwrite.csv", **options), values, 1.6e-8)


def test_a_wav_file_from_a_pipe():
    values = np.frombuffer((SIGNALS / "piped.wav").read_bytes()[44:], "<i2") / 2**15
    assert len(values) == 101 and values[5] == 0.5
    assert_signal(load_signal(SIGNALS / "piped.wav"), values, 1 / 48000)


@pytest.mark.parametrize(
    ("name", "read", "cell"),
    [("sp_div0.csv", speeds, "#DIV/0!"), ("sp_typo.csv", speeds, "l.1"), ("pos_ref.csv", load_positions, "#REF!")],
)
def test_a_faulty_first_row_is_not_a_title(name, read, cell):
    refused(f"line 1 has '{cell}' in column 1", read, TABLES / name)


def test_column_numbers_without_an_index_are_ambiguous():
    path = TABLES / "pos_pandas_noindex.csv"
    _, (as_header, as_data) = said("could be the column numbers that pandas writes", load_positions, path)
    assert load_positions(path, **as_header).points.tolist() == POINTS
    assert load_positions(path, **as_data).points.tolist() == [[0, 1], *POINTS]


def test_column_numbers_beside_an_index_are_a_header():
    assert load_positions(TABLES / "pos_pandas.csv").points.tolist() == POINTS


@pytest.mark.parametrize(
    ("name", "times", "values"),
    [
        ("tr_other_time_key.npz", np.linspace(0, 1, 11), [1] * 11),
        ("tr_unit.csv", [0, 1], [1, 2]),
        ("tr_note.npz", [0, 1, 2], [1, 1, 1]),
    ],
)
def test_traces_with_units_and_notes(name, times, values):
    found = traces(TABLES / name, ONE_TRACE)
    assert found[0] == pytest.approx(times) and found[1].ravel().tolist() == values
