"""Positions, signals and traces as people save them."""

import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.io import wavfile

import jaxcq
from jaxcq import DataError, Receivers, Samples
from jaxcq.inverse import load_traces

from ..helpers import small_scene

POSITIONS = "name,x,y\nnear,1.5,-0.25\nfar one,3,0.002\n"
SIGNAL = "time,value\n0.5,0\n0.75,1.5\n1.0,-2\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="table.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(
    "text",
    [
        POSITIONS,
        POSITIONS.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        "sep=;\n" + POSITIONS.replace(",", ";").replace("\n", "\r"),
        POSITIONS.replace(",", "\t").replace("\n", "\r\r\n"),
        'x and y of 2 probes\n\nName   X     Y\nnear   1.5   -0.25\n"far one"  3  2e-3\n',
        "Survey 3, 2026,,\n,,\n# checked\n Y (m) , NAME ,X\xa0,\n\u22120.25, near ,+1.5,\n,,\n.002,far one,3.,\n\n",
        ',name,x,y,remark\n0,near,"1,5","-0,25",ok\n1,far one,3,"0,002",\n',
        "name;x;y\n-;[m];[m]\nnear;1,5;-0.25\nfar one;3;0.002",
        "# name,x,y\nnear,1.5,-0.25\n# moved\n% so\nfar one,3,0.002",
    ],
)
def test_positions_read_the_same_in_any_form(saved, text, encoding):
    found = jaxcq.load_positions(saved(text, encoding))
    assert found.names == ("near", "far one") and found.points.tolist() == [[1.5, -0.25], [3, 0.002]]


@pytest.mark.parametrize(
    "text", ["1.5 -2\n3 4", "probes\n1,5;-2\n3;4\n", "1.5, -2\n3, 4\n", "1,5 -2\n3,0 4\n", "# x y\n1.5 -2\n3 4\n"]
)
def test_positions_without_a_header(saved, text):
    assert jaxcq.load_positions(saved(text), scale=2).points.tolist() == [[3, -4], [6, 8]]


@pytest.mark.parametrize(
    ("name", "page"), [("Gerät", "cp1252"), ("Приёмник первый", "cp1251"), ("受信機その一", "cp932")]
)
def test_a_code_page_is_guessed_aloud_or_found_from_the_scene(saved, name, page):
    with pytest.warns(UnicodeWarning, match="not Unicode"):
        assert jaxcq.load_positions(saved(POSITIONS.replace("near", name), page)).names[0] == name
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        data = load_traces(saved(f"time;s1:{name}\n1;2,5\n", page), small_scene(receivers=Receivers([(1, 1)], [name])))
        assert jaxcq.load_positions(saved(f"# {name}\n{POSITIONS}", page)).names[0] == "near"
    assert data.values[1, 0, 0] == 2.5


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page(tmp_path):
    (tmp_path / "a.csv").write_bytes("name,x,y\nSüd-Ö,1,2\n".encode() + b"\xe9,3,4\n")
    with pytest.raises(DataError, match=r"line 3 .* mixes encodings"):
        jaxcq.load_positions(tmp_path / "a.csv")


def test_a_column_of_remarks_beside_traces_is_ignored(saved):
    assert load_traces(saved("time,Remarks,s0:r0\n1,fine,2\n"), small_scene()).values[0, 0, 0] == 2


def test_names_that_look_like_comments_or_formulas_stay_names(saved):
    assert jaxcq.load_positions(saved("name,x,y\n#1,0,0\n'=2,1,1\n007,2,2\n👩\u200d🔬,3,3")).names == (
        "#1",
        "=2",
        "007",
        "👩\u200d🔬",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (POSITIONS.replace("1.5", "1,5"), "line 2 has 4 cells, but the header on line 1 has 3"),
        (POSITIONS.replace("1.5", "1.5 mm"), "line 2 has '1.5 mm' under 'x'"),
        (POSITIONS.replace(",3,", ",,"), "line 3 has no value under 'x'"),
        (POSITIONS.replace(",3,", ",1_0,"), "line 3 has '1_0'"),
        (POSITIONS.replace(",x,", ",x [mm],"), "only some of the coordinates have a unit, 'mm'"),
        ("x\ty\n1,250\t2\n", "line 2 has '1,250', whose comma could mark decimals or thousands"),
        ("x,y,dealy\n1,2,3\n", "unknown column 'dealy'. Did you mean 'delay'"),
        ("x,y,X\n1,2,3\n", "appears twice"),
        ("1.O,2\n3,4\n", "line 1 has '1.O'"),
        ("east,north\n1,2\n", "no columns 'x' and 'y'"),
        (POSITIONS + "Total,4.5,-0.248\n", "line 4 looks like a spreadsheet's 'Total'"),
        ("x,y\n1,2\n#DIV/0!,4\n", "line 3 has '#DIV/0!'"),
        ("x;y\n1.5;2\n1,250;4\n", "line 3 has '1,250'"),
        ("PK\x03\x04", "Save the sheet as CSV"),
    ],
)
def test_anything_ambiguous_names_the_line_and_the_cause(saved, text, message):
    with pytest.raises(DataError, match=message):
        jaxcq.load_positions(saved(text))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (SIGNAL, {}),
        ("Model,DS1054\nRecord Length,3\n\nTIME (s),CH1,CH2\n0.5,9,0\n0.75,9,1.5\n1.0,9,-2\n", {"column": "ch2"}),
        ("0,5;0\n0,75;1,5\n1;-2\n", {}),
        ("value\n0\n1,5\n-2\n", {"interval": 0.25, "start": 0.5}),
        ("0\n1.5\n-2\n", {"interval": 0.25, "start": 0.5}),
    ],
)
def test_signals_from_tables(saved, text, options):
    assert jaxcq.load_signal(saved(text), **options) == Samples([0, 1.5, -2], 0.25, 0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SIGNAL + "1.5,0\n1.75,0\n", "do not rise evenly: see 1.5 on line 5"),
        (SIGNAL.replace("1.5", ""), "line 3 has no value"),
        ("0,1\n1,5\n2,25\n", "line 1 could hold a time and a value, or one number"),
        ("time,a,b\n0,1,2\n1,1,2\n", "2 signals. Choose one with 'column'"),
        ("1.0\n2.0\n", "no times"),
    ],
)
def test_faulty_signals_are_explained(saved, text, message):
    with pytest.raises(DataError, match=message):
        jaxcq.load_signal(saved(text))


def test_signals_from_wav_and_npy(tmp_path):
    values = np.array([0, 0.5, -0.25])
    for raw in (values.astype("f4"), (values * 2**15).astype("i2"), (values * 2**7 + 128).astype("u1")):
        wavfile.write(tmp_path / "a.WAV", 8000, np.stack([raw[::-1], raw], axis=1))
        assert jaxcq.load_signal(tmp_path / "a.WAV", column=2) == Samples(values, 1 / 8000)
    np.save(tmp_path / "a.npy", values)
    np.save(tmp_path / "b.npy", [[1, 3, 5], values])
    assert (
        jaxcq.load_signal(tmp_path / "a.npy", interval=2, start=1)
        == jaxcq.load_signal(tmp_path / "b.npy")
        == Samples(values, 2, 1)
    )
    np.save(tmp_path / "c.npy", 1j * values)
    (tmp_path / "c.wav").write_bytes((tmp_path / "a.WAV").read_bytes()[:-2])
    for name, message in (("c.npy", "real numbers"), ("c.wav", "not a whole WAV")):
        with pytest.raises(DataError, match=message):
            jaxcq.load_signal(tmp_path / name, column=1, interval=1)


def test_traces_from_results_and_npz(tmp_path):
    scene, values = small_scene(), np.random.default_rng(0).normal(size=(2, 91, 3))
    jaxcq.Result(scene, values, values, None, {}).to_xarray().to_netcdf(tmp_path / "result.nc", engine="h5netcdf")
    np.savez(tmp_path / "all.npz", time=scene.time.values, traces=values)
    for path in (tmp_path, tmp_path / "result.nc", tmp_path / "all.npz"):
        assert np.array_equal(load_traces(path, scene).values, values)
    np.savez(tmp_path / "one.npz", **{"Time": [1, 2], "S1:r2": [3, 4]})
    assert np.nansum(load_traces(tmp_path / "one.npz", scene).values, axis=1).tolist() == [[0, 0, 0], [0, 0, 7]]
    np.savez(tmp_path / "turned.npz", traces=values.T)
    with pytest.raises(DataError, match=r"shape \(3, 91, 2\), not \(2, 91, 3\)"):
        load_traces(tmp_path / "turned.npz", scene)


@settings(max_examples=400)
@given(st.data())
@pytest.mark.filterwarnings("ignore::jaxcq.InputWarning")
def test_random_damage_gives_a_result_or_our_error(tmp_path_factory, data):
    readers = {POSITIONS: jaxcq.load_positions, SIGNAL: jaxcq.load_signal, "1 2\n3 4\n": jaxcq.load_positions}
    readers["time,s0:r0,s1:r1\n0,1,2\n1,,3\n"] = lambda path: load_traces(path, small_scene())
    text = data.draw(st.sampled_from(list(readers)))
    content, path = text.encode(), tmp_path_factory.getbasetemp() / "damaged.csv"
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        patch = data.draw(
            st.sampled_from([b"", b'"', b",", b";", b"\t", b" ", b"\n", b"#", b"\0", b"\xff", b"e999", b"-", b"x"])
        )
        content = content[:start] + patch + content[start + data.draw(st.sampled_from([0, 1, 5, 99])) :]
    path.write_bytes(content)
    with contextlib.suppress(jaxcq.JaxcqError):
        assert readers[text](path) is not None
