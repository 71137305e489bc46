import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import jaxcq

from ..helpers import DISC, PULSE, REFERENCE, error, read_traces, small_scene

SCENES = ["disc", "limb_si", "checkerboard", "junctions", "coated"]


SOLIDS = [("sphere", 1e-4), ("two_boxes", 1e-2)]
SLOW = [*((name, 1e-3) for name in SCENES), ("disc", 1e-6), ("coated", 1e-6), ("sphere", 1e-8), ("two_boxes", 1e-3)]


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        *((name, 1e-6) for name in SCENES if name not in ("disc", "coated")),
        ("disc", 1e-9),
        *SOLIDS,
        *(pytest.param(*case, marks=pytest.mark.slow) for case in SLOW),
    ],
)
def test_reference_scenes_meet_their_tolerance(as_users_run_it, name, tolerance):
    status, _, progress = as_users_run_it("run", REFERENCE / f"{name}.toml", "--out", "here", "--tolerance", tolerance)
    assert status == 0 and "Solving" in progress and "warning" not in progress
    ours, theirs = Path("here/traces.csv"), REFERENCE / f"{name}.csv"
    assert ours.read_text().splitlines()[0] == theirs.read_text().splitlines()[0]
    times = [np.loadtxt(path, delimiter=",", skiprows=1)[:, 0] for path in (ours, theirs)]
    assert times[0] == pytest.approx(times[1], rel=1e-12, abs=0)
    sources = len(jaxcq.load_result("here").scene.sources)
    assert error(read_traces(ours, sources), read_traces(theirs, sources)) < tolerance


@pytest.mark.slow
@pytest.mark.parametrize(("stages", "tolerance"), [(2, 1e-5), (3, 1e-9)])
def test_a_fixed_scheme_shows_its_order_on_the_disc(command, stages, tolerance):
    errors = []
    for substeps in (1, 2):
        options = "--tolerance", tolerance, "--scheme", f"radau2a-{stages}", "--substeps", substeps
        assert command("run", REFERENCE / "disc.toml", *options)[0] == 0
        errors.append(error(read_traces("out/disc/traces.csv", 2), read_traces(REFERENCE / "disc.csv", 2)))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2 * stages - 1, abs=0.15)


def test_snapshots_from_the_command(command):
    jaxcq.save_scene(small_scene(), "water.toml")
    assert command("run", "water.toml", "--snapshots", "--frames", 4, "--pixels", 10, "--out", ".")[0] == 0
    snapshots = jaxcq.load_result(".").snapshots
    wave = PULSE(snapshots.times[:, None, None] - 0.8 * snapshots.x - 0.6 * snapshots.y[:, None])
    assert wave.shape == (4, 9, 10) and np.abs(snapshots.total[0] - wave).max() < 1e-4
    assert Path("snapshots.gif").exists() and Path("traces.csv").exists()


@pytest.mark.parametrize(("option", "step"), [("--snapshots", "in_time"), ("--verify", "_estimate_error")])
def test_a_run_that_is_stopped_keeps_its_finished_traces(command, monkeypatch, option, step):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(f"jaxcq.studies._simulate.{step}", stop)
    jaxcq.save_scene(scene := small_scene(), "water.toml")
    status, output, _ = command("run", "water.toml", option, "--out", ".")
    wave = PULSE(scene.time.values[:, None] - np.dot(scene.receivers.points, (0.8, 0.6)))
    assert status != 0 and "Wrote traces.csv" in output
    assert np.abs(read_traces("traces.csv", 2)[0] - wave).max() < 1e-4
    assert np.array_equal(jaxcq.load_result(".").total, read_traces("traces.csv", 2))


def test_verify_finds_the_error_that_an_override_causes(command):
    arguments = "--tolerance", 1e-3, "--scheme", "radau2a-2", "--substeps", 1, "--verify"
    jaxcq.save_scene(jaxcq.load_scene(REFERENCE / "coated.toml").replace(time=jaxcq.Time(10, 100)), "coarse.toml")
    status, output, messages = command("run", "coarse.toml", *arguments)
    true = error(read_traces("out/coarse/traces.csv", 1), read_traces(REFERENCE / "coated.csv", 1)[:, ::4])
    assert status == 0 and "warning: The tolerance 0.001 may be out of reach" in messages
    assert jaxcq.load_result("out/coarse").estimated_error == pytest.approx([true], rel=0.1)
    assert true > 1e-3 and float(re.search(r"error of s0: (\S+)", output)[1]) == pytest.approx(true, rel=0.1)


def test_plan_reports_and_draws_without_solving(command):
    status, output, _ = command("plan", REFERENCE / "junctions.toml", "--out", ".")
    plan = jaxcq.plan(jaxcq.load_scene(REFERENCE / "junctions.toml"))
    assert status == 0 and re.search(rf"unknowns +{plan.unknowns}\n", output) and "GB" in output
    assert [path.name for path in Path().iterdir()] == ["mesh.png"]


@pytest.mark.slow
def test_bench_times_each_stage_on_each_device(command):
    status, output, _ = command("bench", REFERENCE / "coated.toml", "--tolerance", 1e-2, "--out", ".")
    (device,) = json.loads(Path("bench.json").read_text())["devices"]
    assert status == 0 and {"assembly", "factorisation", "whole call"} < set(device["stages"])
    assert all(name in output and row["seconds"] > 0 for name, row in (device["stages"] | device["own"]).items())


def test_far_field_prints_the_target_strength_that_it_writes(command):
    jaxcq.save_scene(small_scene(DISC), "scene.toml")
    status, output, _ = command(
        "far-field", "scene.toml", "--frequency", 0.2, "--angles", 8, "--tolerance", 0.1, "--out", "."
    )
    written = float(Path("target_strength.csv").read_text().splitlines()[1].split(",")[2])
    assert status == 0 and f"s0 at 0.2: {written:.2f} dB" in output
    assert len(Path("far_field.csv").read_text().splitlines()) == 17


def test_examples_are_listed_and_written_but_overwrite_nothing(command):
    names = [line.split()[0] for line in command("example")[1].splitlines()]
    assert "checkerboard" in names
    for name in names:
        assert command("example", name)[0] == 0
        assert jaxcq.plan(jaxcq.load_scene(f"{name}.toml")).unknowns > 0
    Path("disc.toml").write_text("mine")
    assert command("example", "disc")[0] == 2 and Path("disc.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "missing.toml"], "Cannot read 'missing.toml'"),
        (["run", "scene.toml", "--tolerance", "0"], "'tolerance' is 0"),
        (["run", "scene.toml", "--scheme", "radau-3"], "Did you mean 'radau2a-3'"),
        (["run", "scene.toml", "--substeps", "x"], "--substeps"),
        (["run", "scene.toml", "--out", "scene.toml"], "Cannot write to 'scene.toml'"),
        (["run", "huge.toml"], "GB of memory"),
        (["example", "chekerboard"], "Did you mean 'checkerboard'"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, arguments, message):
    jaxcq.save_scene(small_scene(DISC), "scene.toml")
    jaxcq.save_scene(small_scene(jaxcq.Region("slow", DISC.shape, jaxcq.Material(1e-5))), "huge.toml")
    status, output, messages = command(*arguments)
    assert (status, output) == (2, "") and message in messages
    assert not Path("out").exists()


def test_importing_leaves_x64_off_and_the_model_says_so(monkeypatch):
    monkeypatch.delenv("JAX_ENABLE_X64", raising=False)
    program = f"import jaxcq; jaxcq.Model(jaxcq.load_scene({str(REFERENCE / 'disc.toml')!r}))"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert done.returncode == 1 and 'jax.config.update("jax_enable_x64", True)' in done.stderr


def test_a_scene_without_signals_serves_the_steady_state_only(command):
    sources = [jaxcq.PlaneWave((0.8, 0.6)), jaxcq.PointSource((-1.1, 0.7))]
    jaxcq.save_scene(small_scene(sources=sources, time=None), "water.toml")
    status, output, _ = command("harmonic", "water.toml", "--frequency", 0.5, "--frequency", 2, "--verify")
    frequency, real, imag = np.loadtxt("out/water/response.csv", delimiter=",", skiprows=1, usecols=(0, 3, 4)).T
    assert status == 0 and "Estimated error of s1: 0.0e+00" in output and frequency.tolist() == [0.5] * 6 + [2] * 6
    assert real[0] + 1j * imag[0] == pytest.approx(np.exp(-1j * np.pi * np.dot((0.8, 0.6), (1.2, 0.3))))

    for name in ("run", "plan"):
        status, _, messages = command(name, "water.toml")
        assert status == 2 and "no [time]" in messages


def test_plan_gives_the_size_and_the_time_of_a_steady_state(command):
    status, output, _ = command("plan", REFERENCE / "coated.toml", "--frequency", 0.5, "--frequency", 2, "--out", ".")
    assert status == 0 and re.search(r"frequency solves +2\n", output) and "time scheme" not in output
    assert re.search(r"time +about \d+ s on this machine \(\d+ LU units\)", output)
