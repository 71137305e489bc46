import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import jaxcq

from ..helpers import REFERENCE


def write_start(name, **values):
    scene = jaxcq.load_scene(REFERENCE / f"{name}.toml")
    jaxcq.save_scene(scene.with_materials(scene.materials.replace(**values)), "start.toml")
    return scene.materials


@pytest.mark.slow
@pytest.mark.parametrize(("fit", "accuracy"), [("speed", 1e-3), ("speed,density", 5e-3)])
def test_the_checkerboard_is_recovered_from_the_background(command, fit, accuracy):
    truth = write_start("checkerboard", **{key: np.ones(5) for key in fit.split(",")})
    status, output, messages = command(
        "invert", "start.toml", "--data", REFERENCE / "checkerboard.csv", "--fit", fit, "--out", "here"
    )
    fitted = jaxcq.load_scene("here/fitted.toml").materials
    assert status == 0 and "The fit converged" in output and "iteration 1" in messages and "warning" not in messages
    assert np.allclose([fitted.speed, fitted.density], [truth.speed, truth.density], rtol=accuracy, atol=0)
    assert {"history.csv", "materials.png", "misfit.png", "fit.png"} < {path.name for path in Path("here").iterdir()}
    record = json.loads(Path("here/fit.json").read_text())
    assert (
        record["format_version"] == 1
        and len(Path("here/history.csv").read_text().splitlines()) == len(record["history"]) + 1
    )


@pytest.mark.slow
def test_a_killed_run_resumes_and_one_that_runs_out_says_so(command):
    write_start("coated", speed=[1, 1, 1])
    arguments = ["invert", "start.toml", "--data", REFERENCE / "coated.csv", "--tolerance", "1e-2", "--out", "here"]
    with subprocess.Popen([sys.executable, "-m", "jaxcq", *arguments], stderr=subprocess.PIPE, text=True) as process:
        assert any("iteration 1" in line for line in process.stderr)
        process.kill()
    status, _, messages = command(*arguments)
    assert status == 0 and messages.startswith("Resuming")
    assert jaxcq.load_scene("here/fitted.toml").regions[0].material.speed == pytest.approx(1.3, rel=1e-3)

    write_start("coated", speed=[1, 3, 1])
    status, output, messages = command(*arguments, "--max-iterations", 1, "--method", "lbfgs")
    assert status == 1 and "warning: The fit did not converge" in messages
    assert "did not converge" in output and "did not converge" in Path("here/fitted.toml").read_text()


@pytest.mark.parametrize(
    ("text", "extra", "message"),
    [
        ("time,s0:r9\n5,1\n", [], "'s0:r9' is not a trace"),
        ("time,s0:r0\n5,\n6,\n", [], "no usable samples"),
        ("time,s0:r0\n", [], "no usable samples"),
        ("time,s0:r0\n5,1\n4,1\n", [], "does not increase at line 3"),
        ("time,s0:r0\n5,1\n", ["--fit", "speed,densty"], "Did you mean 'density'"),
        ("time,s0:r0\n5,1\n", ["--fix", "disc"], "No free region"),
    ],
)
def test_data_that_do_not_fit_exit_with_2(command, text, extra, message):
    Path("data.csv").write_text(text)
    status, _, messages = command("invert", REFERENCE / "disc.toml", "--data", "data.csv", *extra)
    assert status == 2 and message in messages and not Path("out").exists()


@pytest.mark.slow
def test_both_speeds_of_the_two_boxes_are_recovered_from_20_percent_off(command):
    text = (REFERENCE / "two_boxes.toml").read_text()
    Path("start.toml").write_text(text.replace("speed = 0.7", "speed = 0.84").replace("speed = 1.6", "speed = 1.28"))
    assert command("invert", "start.toml", "--data", REFERENCE / "two_boxes.csv", "--out", ".")[0] == 0
    assert np.asarray(jaxcq.load_scene("fitted.toml").materials.speed) == pytest.approx([1, 0.7, 1.6], rel=1e-2)


@pytest.mark.slow
def test_a_shape_and_a_delay_are_fitted_and_the_result_runs(command):
    scene = jaxcq.load_scene(REFERENCE / "disc.toml")
    (disc,) = scene.regions
    smaller = jaxcq.Region(disc.name, jaxcq.Circle(disc.shape.center, 0.9 * disc.shape.radius), disc.material)
    jaxcq.save_scene(scene.replace(regions=[smaller]), "start.toml")
    options = "--fit", "shape", "--delay", "shared", "--tolerance", "1e-2", "--out", "here"
    status, output, _ = command("invert", "start.toml", "--data", REFERENCE / "disc.csv", *options)
    assert status == 0 and f"outline of {disc.name}" in output and "outlines.csv" in output
    assert abs(json.loads(Path("here/fit.json").read_text())["values"][0]) < 1e-2
    assert command("run", "here/fitted.toml", "--out", "again")[0] == 0
    found, expected = (
        np.loadtxt(path, delimiter=",", skiprows=1) for path in ("again/traces.csv", REFERENCE / "disc.csv")
    )
    assert np.abs(found - expected).max() < 2e-2 * np.abs(expected[:, 1:]).max()
