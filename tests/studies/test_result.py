import csv

import jax.numpy as jnp
import numpy as np
import pytest
import xarray

import jaxcq
from jaxcq import PlaneWave, PointSource, Receivers, Region

from ..helpers import DISC, PULSE, REFERENCE, error, read_traces, small_scene


@pytest.fixture(scope="module")
def result():
    sources = [
        PlaneWave((1, 0), PULSE, "=1+1"),
        PointSource((2, 2), lambda t: jnp.exp(-((t - 4) ** 2)), r"$\bad{$"),
    ]
    region = Region("$x^$ [red]", DISC.shape, DISC.material)
    receivers = Receivers([(1, 1), (0, 0)], ['a,"b"', "水 $"])
    return jaxcq.simulate(small_scene(region, sources=sources, receivers=receivers), 1e-3)


def test_files_hold_the_result_and_keep_names_as_text(result, tmp_path):
    result.save(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "result.nc",
        "scene.png",
        "traces.csv",
        "traces.png",
    ]
    with (tmp_path / "traces.csv").open(encoding="utf-8") as file:
        assert next(csv.reader(file))[:3] == ["time", '\'=1+1:a,"b"', "'=1+1:水 $"]
    assert np.array_equal(read_traces(tmp_path / "traces.csv", 2), result.total)
    data = xarray.load_dataset(tmp_path / "result.nc")
    assert data.attrs["format_version"] == 1 and data.attrs["tolerance"] == 1e-3
    assert np.array_equal(data.scattered.sel(source="=1+1", receiver="水 $"), result.scattered[0, :, 1])
    loaded = jaxcq.load_result(tmp_path)
    assert loaded.scene == result.scene and loaded.discretisation == result.discretisation
    assert np.array_equal(loaded.incident, result.incident)


def test_a_function_signal_is_stored_as_samples(result):
    t = np.linspace(0, 9, 77)
    assert np.abs(result.scene.sources[1].signal(t) - np.exp(-((t - 4) ** 2))).max() < 1e-7


def test_a_failed_save_leaves_the_earlier_files(result, tmp_path, monkeypatch):
    (tmp_path / "traces.csv").write_text("earlier")

    def fail(*_):
        raise OSError("disk full")

    monkeypatch.setattr("jaxcq.plot.draw_traces", fail)
    with pytest.raises(OSError, match="disk full"):
        result.save(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("traces.csv", "earlier")]


def test_newer_and_foreign_files_are_refused(result, tmp_path):
    result.to_xarray().assign_attrs(format_version=99).to_netcdf(tmp_path / "new.nc", engine="h5netcdf")
    with pytest.raises(jaxcq.JaxcqError, match="Upgrade"):
        jaxcq.load_result(tmp_path / "new.nc")
    with pytest.raises(jaxcq.JaxcqError, match="Cannot read"):
        jaxcq.load_result(REFERENCE / "disc.csv")


def test_a_stored_result_of_format_1_opens_whole():
    stored = jaxcq.load_result(REFERENCE.parent / "formats" / "result-1.nc")
    assert stored.scene.regions == jaxcq.load_scene(REFERENCE / "coated.toml").regions
    assert error(stored.total, read_traces(REFERENCE / "coated.csv", 1)[:, ::10]) < 1e-3
    assert 0 < stored.estimated_error[0] < 1e-3 and stored.discretisation["scheme"] == "radau2a-5"


def test_stored_snapshots_of_format_1_open_whole():
    found = jaxcq.load_result(REFERENCE.parent / "formats" / "result-1-snapshots.nc").snapshots
    wave = PULSE(found.times[:, None, None] - 0.8 * found.x - 0.6 * found.y[:, None])
    assert np.abs(found.total[0] - wave).max() < 1e-3 and found.slice is None
