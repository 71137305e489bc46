import json
from pathlib import Path

import numpy as np
import pytest

import jaxcq
from jaxcq.io import holds_a_response, read_measured_response

from ..helpers import small_scene
from ..model.test_steady import skull

HEADER = "frequency,source,receiver,real,imag\n"


@pytest.mark.slow
def test_the_speed_of_a_layer_is_fitted_to_what_harmonic_wrote(command):
    jaxcq.save_scene(skull(), "truth.toml")
    jaxcq.save_scene(skull(2600.0), "start.toml")
    assert command("harmonic", "truth.toml", "--frequency", "4e5:5e5:1e5", "--tolerance", 1e-3)[0] == 0
    data = "--data", "out/truth/response.csv"
    status, _, messages = command("invert", "start.toml", *data, "--fix", "brain", "--tolerance", 1e-2)
    assert status == 0 and "warning" not in messages
    assert json.loads(Path("out/start/fit.json").read_text())["values"] == pytest.approx([2800], rel=1e-3)
    assert jaxcq.load_scene("out/start/fitted.toml").time is None


def test_both_files_of_a_steady_state_are_read_by_name(tmp_path):
    scene = small_scene(sources=[jaxcq.PlaneWave((1, 0), name="=a;b"), jaxcq.PointSource((0, 3), name="p")])
    values = np.random.default_rng(0).normal(size=(2, 2, 3, 2)) @ [1, 1j]
    jaxcq.Harmonic(scene, np.array([2.0, 1.0]), values, 0.25 * values, np.zeros(2, int)).save(tmp_path)
    swapped = scene.replace(sources=[*scene.sources[::-1], jaxcq.PointSource((0, 4))])
    for path in (tmp_path, tmp_path / "response.nc", tmp_path / "response.csv"):
        frequencies, found = read_measured_response(path, swapped, "total")
        assert holds_a_response(path) and frequencies.tolist() == [1, 2]
        assert np.array_equal(found[:, :2], values[::-1, ::-1]) and np.isnan(found[:, 2]).all()
    assert read_measured_response(tmp_path, scene, "scattered")[1] == pytest.approx(0.75 * values[::-1])


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        ("", (), "no usable samples"),
        ("1,s0,far,1,0\n", (), "receiver 'far'"),
        ("1,s0,r0,1,0\n1,s0,r0,2,0\n", (), "two values"),
        ("1,s0,r0,1,0\n1,s0,r1,1,5,0\n", (), "line 3"),
        ("-1,s0,r0,1,0\n", (), "line 2"),
        ("1,s0,r0,1,0\n", ("--time-scale", 2), "--time-scale does not apply"),
    ],
)
def test_a_bad_response_is_explained(command, rows, flags, message):
    jaxcq.save_scene(skull(), "scene.toml")
    Path("data.csv").write_text(HEADER + rows)
    status, _, messages = command("invert", "scene.toml", "--data", "data.csv", *flags)
    assert status == 2 and message in messages
