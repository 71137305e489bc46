"""Tables in binary files."""

import gzip
import io
import pickle
import sys
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
import segyio
from scipy.io import savemat, wavfile

from jaxcq import load_positions, load_signal

from .table_helpers import SCENE, assert_signal, refused, said, save, speeds, traces

TIMES, VALUES = np.array([1, 1.5, 2, 2.5, 3]), np.array([0.5, -1.25, 2, 0.75, 0])
POINTS = np.array([[1.0, 2], [3, 4], [5, 6], [7, 9]])
CUBE = np.arange(20.0).reshape(2, 5, 2) ** 2 % 7  # (source, time, receiver)
MATRIX = CUBE.swapaxes(0, 1).reshape(5, 4)


def save_mat_73(path, variables):
    """As MATLAB does: HDF5 behind a block of text, with the axes reversed."""

    def write(group, name, value):
        if isinstance(value, dict):
            for field, part in value.items():
                write(group.require_group(name), field, part)
            return
        is_text = isinstance(value, str)
        group[name] = np.atleast_2d(np.array([*map(ord, value)], "u2") if is_text else value).T
        group[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            write(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.fixture(params=["npz", "mat", "mat 7.3"])
def arrays(request, tmp_path):
    def write(**variables):
        path = tmp_path / f"arrays.{request.param[:3]}"
        if request.param == "npz":
            np.savez(path, **variables)
        else:
            (savemat if request.param == "mat" else save_mat_73)(path, variables)
        return path

    return write


def test_signals_from_arrays(arrays):
    for variables in (
        {"v": VALUES, "t": TIMES, "note": "tank 2"},
        {"time": TIMES[:, None], "v": VALUES[:, None]},
        {"y": VALUES, "fs": 2, "t0": 1},
        {"A": VALUES, "Tinterval": 0.5, "Tstart": 1, "Length": 5},
        {"data": np.stack([TIMES, VALUES])},
        {"data": np.stack([TIMES, VALUES]).T},
    ):
        assert_signal(load_signal(arrays(**variables)), VALUES, 0.5, 1)
    assert_signal(said("from 'ms'", load_signal, arrays(t_ms=TIMES, v=VALUES))[0], VALUES, 5e-4, 1e-3)
    assert_signal(said("from 'us'", load_signal, arrays(dt_us=2, v=VALUES))[0], VALUES, 2e-6)
    assert_signal(said("taken from 'tt'", load_signal, arrays(tt=TIMES, a=VALUES))[0], VALUES, 0.5, 1)
    assert_signal(load_signal(arrays(t=TIMES, a=-VALUES, b=VALUES), column="b"), VALUES, 0.5, 1)
    assert_signal(load_signal(arrays(t=TIMES, m=np.stack([-VALUES, VALUES])), column=2), VALUES, 0.5, 1)
    refused("no times", load_signal, arrays(v=VALUES))
    refused("differ in length", load_signal, arrays(t=TIMES, v=VALUES[1:]))
    refused("not real numbers", load_signal, arrays(t=TIMES, v=1j * VALUES))


def test_positions_and_speeds_from_arrays(arrays):
    for variables in ({"p": POINTS}, {"p": POINTS.T}, {"y": POINTS[:, 1], "x": POINTS[:, 0]}):
        assert load_positions(arrays(**variables)).points.tolist() == POINTS.tolist()
    assert load_positions(arrays(p=POINTS, delay=[1, 2, 3, 4])).delays == (1, 2, 3, 4)
    said("mentions 'mm'", load_positions, arrays(positions_mm=POINTS))
    for table in (POINTS, POINTS[:2], POINTS[:1], POINTS[:, :1]):
        assert speeds(arrays(c=table)) == table.tolist()
    path = arrays(c=POINTS, rho=2 * POINTS)
    refused("several arrays: 'c' .* 'rho' .*'variable'", speeds, path)
    assert speeds(path, variable="rho") == load_positions(path, variable="rho").points.tolist() == (2 * POINTS).tolist()


def test_traces_from_arrays(arrays):
    for variables in (
        {"t": TIMES, "traces": CUBE, "gain": [1, 2]},
        {"t": TIMES, "p": MATRIX},
        {"t": TIMES, "p": MATRIX.T},
        {"dt": 0.5, "t0": 1, "p": CUBE},
        {"fs": 2, "t0": 1, "p": MATRIX},
    ):
        times, values = traces(arrays(**variables))
        assert times.tolist() == TIMES.tolist() and values.tolist() == CUBE.tolist()
    path = arrays(clock=TIMES, traces=CUBE)
    (options,) = refused("if 'clock' holds the times", traces, path)
    assert traces(path, **options)[0].tolist() == traces(path, interval=0.5, start=1)[0].tolist() == TIMES.tolist()
    (options,) = refused("3 traces without names", traces, path := arrays(t=TIMES, p=MATRIX[:, :3]))
    assert traces(path, **options)[1][0, :, 0].tolist() == MATRIX[:, 0].tolist()


def test_traces_without_times_take_the_scene_s_aloud(arrays):
    path = arrays(traces=np.ones((2, 91, 2)))
    (times, _), (confirm,) = said("the scene's were taken", traces, path)
    assert times.tolist() == SCENE.time.values.tolist() and traces(path, **confirm)[0] == pytest.approx(times)


@pytest.mark.parametrize("write", [savemat, save_mat_73])
def test_a_structure(write, tmp_path):
    write(path := tmp_path / "a.mat", {"Channel_1": {"Data": VALUES, "XInc": 0.5, "XOrg": 1.0, "XUnits": "Second"}})
    assert_signal(load_signal(path), VALUES, 0.5, 1)


def test_older_and_plainer_files(tmp_path):
    savemat(tmp_path / "a.mat", {"A": VALUES, "Tinterval": 0.5}, format="4")
    assert_signal(load_signal(tmp_path / "a.mat"), VALUES, 0.5)
    savemat(tmp_path / "b.mat", {"x": [1, 2], "y": [3, 4], "names": np.array(["near", "far"], object)})
    assert load_positions(tmp_path / "b.mat").names == ("near", "far")
    np.save(tmp_path / "a.npy", POINTS)
    assert speeds(tmp_path / "a.npy") == load_positions(tmp_path / "a.npy").points.tolist() == POINTS.tolist()
    np.save(tmp_path / "b.npy", np.rec.fromarrays([VALUES, TIMES], names="v,time"))
    assert_signal(load_signal(tmp_path / "b.npy"), VALUES, 0.5, 1)
    np.savez(tmp_path / "a.npz", t=TIMES, v=VALUES, settings={"gain": 2})
    assert_signal(load_signal((tmp_path / "a.npz").rename(tmp_path / "a.dat")), VALUES, 0.5, 1)


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0xFFFFFFFF])
def test_wav_files_with_open_sizes(size, tmp_path):
    wavfile.write(buffer := io.BytesIO(), 8000, (MATRIX * 2**10).astype("i2"))
    data, field = buffer.getvalue(), size.to_bytes(4, "little")
    times, values = traces(save(tmp_path, data[:4] + field + data[8:40] + field + data[44:] + b"\1", "a.wav"))
    assert times == pytest.approx(np.arange(5) / 8000) and values.tolist() == (CUBE / 32).tolist()


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path):
    path = save_workbook(
        tmp_path / "a.xlsx",
        Probes=[[None, "Survey"], [], [None, "name", "x", "y"], [None, "far one", 1.125, 2]],
        Pulse=[["Time (s)", "U"], *zip(TIMES, VALUES, strict=True)],
        Speeds=POINTS.tolist(),
        Traces=[["time", "s0:r0", "s1:r1"], [0, 1, None], [1, None, 2]],
        Unsaved=[["time", "s0:r0"], [0, "=1+1"]],
    )
    found, (confirm,) = said("'Probes' was read, and not 'Pulse'", load_positions, path)
    assert found.names == load_positions(path, **confirm).names == ("far one",) and found.points[0, 0] == 1.125
    assert_signal(load_signal(path, sheet="pulse"), VALUES, 0.5, 1)
    assert speeds(path, sheet=4) == POINTS.tolist()
    assert np.nansum(traces(path, sheet="Traces")[1], axis=1).tolist() == [[1, 0], [0, 2]]
    refused("line 2 has '=1\\+1'", traces, path, sheet="Unsaved")


def save_segy(path, records, endian="big", delays=(2, 2, 2, 2)):
    layout = segyio.spec()
    layout.format, layout.samples, layout.tracecount, layout.endian = 5, 0.25 * np.arange(5), 4, endian
    with segyio.create(path, layout) as file:
        for k, (record, delay) in enumerate(zip(records, delays, strict=True)):
            file.header[k] = {segyio.su.fldr: record, segyio.su.tracf: k, segyio.su.delrt: delay}
            file.trace[k] = MATRIX[:, k].astype("f4")
    return path


@pytest.mark.parametrize("endian", ["big", "little"])
def test_segy(endian, tmp_path):
    times, values = traces(path := save_segy(tmp_path / "shots.dat", [1, 1, 2, 2], endian))
    assert times == pytest.approx(0.002 + 0.00025 * np.arange(5)) and values.tolist() == CUBE.tolist()
    assert traces(path, time_scale=1000)[0] == pytest.approx(1000 * times)
    assert_signal(load_signal(path, column=3), MATRIX[:, 2], 0.00025, 0.002)


def test_segy_that_does_not_fit_the_scene(tmp_path):
    (options,) = refused("Sort the traces by shot", traces, path := save_segy(tmp_path / "a.sgy", [1, 2, 1, 2]))
    assert traces(path, **options)[1][0, :, 0].tolist() == MATRIX[:, 0].tolist()
    refused("start at different times", traces, save_segy(path, [1, 1, 2, 2], delays=[0, 0, 0, 1]))
    refused("SEG-Y file cannot be read", traces, save(tmp_path, path.read_bytes()[:-3], "b.sgy"))


def test_a_missing_library_names_its_extra(tmp_path, monkeypatch):
    paths = save_workbook(tmp_path / "a.xlsx", A=[[1, 2]]), save_segy(tmp_path / "a.sgy", [1, 1, 1, 1])
    for path, module, extra in zip(paths, ("openpyxl", "segyio"), ("xlsx", "segy"), strict=True):
        monkeypatch.setitem(sys.modules, module, None)
        refused(rf"pip install 'jaxcq\[{extra}\]'", load_signal, path)


def zipped(member):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(member, "1,2\n")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("old Excel workbook", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
        ("Parquet", b"PAR1\x15\x04"),
        ("HDF5", b"\x89HDF\r\n\x1a\n"),
        ("TDMS", b"TDSm\x0e\0\0\0"),
        (r"\.wfm", b"\x0f\x0f:WFM#003"),
        (r"\.isf", b":WFMPRE:BYT_NR 2;"),
        (r"\.trc", b"#9000001234WAVEDESC\0"),
        ("PDF", b"%PDF-1.7\n1 0 obj\n"),
        ("PNG", b"\x89PNG\r\n\x1a\n"),
        ("gzip", gzip.compress(b"1,2\n", mtime=0)),
        ("zip archive", zipped("a.csv")),
        (r"\.ods", zipped("content.xml")),
        ("pickle", pickle.dumps([1.0, 2.0])),
        ("JSON", b"[[1, 2],\n[3, 4]]"),
        ("Octave", b"# Created by Octave\n# name: t\n1\n2\n# name: v\n3\n4\n"),
        ("binary .csv file of a format that is not known", np.arange(99.0).tobytes()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named_by_their_content(name, content, tmp_path):
    for read in (load_signal, load_positions, speeds, traces):
        refused(f"this is .*{name}", read, save(tmp_path, content))
