import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from jaxcq import DataError, PlaneWave, Receivers
from jaxcq.inverse import load_traces
from jaxcq.io._traces import write_traces

from ..helpers import PULSE, small_scene

SCENE = small_scene(receivers=[(1, 1), (2, 2)])
CLEAN = "time,s0:r0,s1:r1\n0.5,1.5,-2e-3\n1.25,,4\n"


def load(text, tmp_path, encoding="utf-8"):
    (tmp_path / "data.csv").write_bytes(text.encode(encoding))
    return load_traces(tmp_path / "data.csv", SCENE)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
        ("# scope 1\n\n S1 : R1 , Time ,s0:r0,\n-2e-3, .5, 1.5,\n,,,\n4,1.25,NaN,", "utf-8"),
    ],
)
def test_columns_are_matched_by_name_and_gaps_are_missing(text, encoding, tmp_path):
    data = load(text, tmp_path, encoding)
    expected = np.full((2, 2, 2), np.nan)
    expected[0, 0, 0], expected[1, :, 1] = 1.5, [-2e-3, 4]
    assert list(data.times) == [0.5, 1.25]
    np.testing.assert_array_equal(data.values, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("s1:r1", "s1:r11"), "'s1:r11' is not a trace of the scene. Did you mean 's1:r1'"),
        (CLEAN.replace("s1:r1", "s0:r0"), "appears twice"),
        ("s0:r0\n1\n", "no column 'time'"),
        (CLEAN.replace("1.25", "0.5"), "time does not increase at line 3"),
        (CLEAN.replace("1.25", ""), "line 3 has no time"),
        (CLEAN.replace("-2e-3", "inf"), "line 2 has 'inf' under 's1:r1'"),
        (CLEAN.replace(",,4", ",4"), "line 3 has 2 cells"),
        ("time;s0:r0\n0,5;1.234\n", "line 2 has '1.234'"),
        ("\n", "empty"),
    ],
)
def test_errors_name_the_line(text, message, tmp_path):
    with pytest.raises(DataError, match=message):
        load(text, tmp_path)


@settings(max_examples=100)
@given(st.lists(st.text("a=+'\",;# -é", min_size=1, max_size=3).filter(str.strip), min_size=3, max_size=3, unique=True))
def test_written_traces_read_back_whatever_the_names(tmp_path_factory, names):
    sources = [PlaneWave((1, 0), PULSE, name) for name in names]
    scene = small_scene(sources=sources, receivers=Receivers([(0, 0), (1, 1), (2, 2)], names))
    traces, path = np.random.default_rng(0).normal(size=(3, 91, 3)), tmp_path_factory.getbasetemp() / "names.csv"
    write_traces(path, scene, traces)
    assert np.array_equal(load_traces(path, scene).values, traces)
