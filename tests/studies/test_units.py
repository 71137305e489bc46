"""The key `units`, from a scene file to the files of a result."""

import dataclasses

import numpy as np
import pytest
import xarray

import jaxcq
from jaxcq import Region, Sphere
from jaxcq.scene import SurfaceTraces

from ..helpers import DISC, REFERENCE, small_scene, solid_scene
from ..plot.measure import random_far_field, random_snapshots, random_traces

DISC_FILE = (REFERENCE / "disc.toml").read_text()


def load(tmp_path, text):
    (tmp_path / "scene.toml").write_text(text)
    return jaxcq.load_scene(tmp_path / "scene.toml")


def units_of(data):
    return {name: variable.attrs.get("units") for name, variable in data.variables.items()}


def full_result(units):
    """With every variable that a result can have."""
    scene = solid_scene(Region("ball", Sphere((0, 0, 0), 0.5), DISC.material), units=units)
    snapshots = random_snapshots(scene)
    on_nodes = np.ones((*snapshots.total.shape[:2], 3))
    surface = SurfaceTraces(np.eye(3), np.array([[0, 1, 2]]), np.array([[1, 0]]), on_nodes, 2 * on_nodes)
    total, incident = random_traces(scene, 0), random_traces(scene, 1)
    return jaxcq.Result(scene, total, incident, np.ones(2), {}, dataclasses.replace(snapshots, surface=surface))


@pytest.mark.parametrize(("line", "units"), [('units = "SI"', "SI"), ('units = " si"', "SI"), ("", None)])
def test_units_are_loaded_and_saved(tmp_path, line, units):
    scene = load(tmp_path, f"{line}\n{DISC_FILE}")
    jaxcq.save_scene(scene, tmp_path / "saved.toml")
    assert scene.units == units and jaxcq.load_scene(tmp_path / "saved.toml") == scene


@pytest.mark.parametrize("value", ['"mm"', '""', "1", "true", '["SI"]', '{ length = "m" }'])
def test_other_units_are_refused(tmp_path, value):
    with pytest.raises(jaxcq.SceneError, match=r"units.*SI"):
        load(tmp_path, f"units = {value}\n{DISC_FILE}")


@pytest.mark.parametrize("heading", ["[background]", "[time]"])
def test_units_under_a_heading_are_sent_to_the_top(tmp_path, heading):
    with pytest.raises(jaxcq.SceneError, match="top of the file"):
        load(tmp_path, DISC_FILE.replace(heading, f'{heading}\nunits = "SI"'))


def test_units_change_no_trace():
    scene = small_scene(DISC)
    assert np.array_equal(jaxcq.simulate(scene, 1e-2).total, jaxcq.simulate(scene.replace(units="SI"), 1e-2).total)


def test_every_variable_of_a_result_has_its_unit(tmp_path):
    result = full_result("SI")
    result.save(tmp_path)
    data = xarray.load_dataset(tmp_path / "result.nc")
    units = units_of(data)
    assert None not in units.values()
    names = "scattered", "snapshots", "time", "frame", "receiver_z", "slice", "surface_flux", "estimated_error"
    assert [units[name] for name in names] == ["Pa", "Pa", "s", "s", "m", "m", "m s-2", "1"]

    without = full_result(None).to_xarray()
    assert data.equals(without) and set(units_of(without).values()) == {None}
    loaded = jaxcq.load_result(tmp_path)
    assert loaded.scene == result.scene and loaded.to_xarray().identical(result.to_xarray())


@pytest.mark.parametrize(
    ("scene", "sources", "pattern"),
    [
        (solid_scene(units="SI"), [0], "m"),
        (solid_scene(units="SI"), [1], "kg m-3"),
        (small_scene(units="SI"), [0, 1], "m^0.5 for plane waves, kg m^-2.5 for other sources"),
        (small_scene(), [0], None),
    ],
)
def test_a_far_field_has_the_units_of_its_sources(tmp_path, scene, sources, pattern):
    random_far_field(scene.replace(sources=[scene.sources[k] for k in sources])).save(tmp_path)
    units = units_of(xarray.load_dataset(tmp_path / "far_field.nc"))
    expected = {
        "real": pattern,
        "imaginary": pattern,
        "target_strength": "dB",
        "frequency": "Hz",
        "directions": "1",
        "source": "1",
    }
    assert units == (expected if pattern else dict.fromkeys(expected))
