"""The gallery's scripts run, at a small size, and what they find is true."""

import ast
import re
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.special import spherical_jn, spherical_yn

GALLERY = Path(__file__).parent.parent / "docs" / "gallery"
NAMES = sorted(script.stem for script in GALLERY.glob("*.py"))


def pictures_of(name):
    return re.findall(rf"\(output/{name}/(\w+\.png)\)", (GALLERY / f"{name}.md").read_text(encoding="utf-8"))


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a script with other values for some of its constants, and return its variables."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")

    def run_script(name, **constants):
        path = GALLERY / f"{name}.py"
        script = ast.parse(path.read_text(encoding="utf-8"))
        assignments = {ast.unparse(line.targets[0]): line for line in script.body if isinstance(line, ast.Assign)}
        for constant in constants:
            script.body.remove(assignments[constant])
        variables = dict(constants)
        exec(compile(script, path, "exec"), variables)
        assert set(pictures_of(name)) <= {picture.name for picture in tmp_path.rglob("*.png")}
        return SimpleNamespace(**variables)

    yield run_script
    plt.close("all")


@pytest.mark.parametrize("name", NAMES)
def test_each_script_has_a_page_a_picture_and_a_test(name):
    assert f"\n[{name}.py]({name}.py)\n" in (GALLERY / f"{name}.md").read_text(encoding="utf-8")
    assert f"({name}.md)" in (GALLERY / "index.md").read_text(encoding="utf-8")
    assert pictures_of(name)
    assert all((GALLERY / "output" / name / picture).is_file() for picture in pictures_of(name))
    assert f"test_{name}" in globals()


def test_first_run(run):
    script = run("first_run", TOLERANCE=1e-2)
    assert script.result.incident.max() == pytest.approx(1000, rel=1e-2)
    # The echo comes from the rod's near side, 10 mm before the origin and 10 mm from the receiver.
    arrival = script.pulse.delay + (-0.01 + 0.01) / script.water.speed
    assert script.result.times[script.peak] == pytest.approx(arrival, abs=1e-6)
    assert script.echo[script.peak] > 0  # the rod is harder than water


def test_snapshots(run):
    script = run("snapshots", TOLERANCE=1e-2, FREQUENCY=40e3, FRAMES=4, PIXELS=13)
    # The pixels are 5 mm apart, so two of them lie on the receivers.
    on_receivers = script.pressure[:, 6, [1, 11]]
    traces = script.result.total[0, ::100]
    assert abs(traces).max() > 200
    assert abs(on_receivers - traces).max() < 2e-2 * abs(script.pressure).max()


def test_target_strength(run):
    script = run("target_strength", TOLERANCE=5e-2, FREQUENCIES=np.array([4e3, 12e3]))
    # A rigid sphere's echo is |sum_n (-1)^n (2 n + 1) j_n'(k a) / h_n'(k a)| / k.
    n, ka = np.arange(10)[:, None], script.wavenumbers * script.radius
    j, y = spherical_jn(n, ka, derivative=True), spherical_yn(n, ka, derivative=True)
    echo = abs(np.sum((-1) ** n * (2 * n + 1) * j / (j + 1j * y), axis=0)) / script.wavenumbers
    assert 10 ** (script.strength / 20) == pytest.approx(echo, rel=5e-2)
    assert script.rayleigh[0] == pytest.approx(script.strength[0], abs=0.5)


def test_sensitivity(run):
    script = run("sensitivity", TOLERANCE=1e-2)
    for quantity, predicted in (("speed", script.if_faster), ("density", script.if_denser)):
        values = np.asarray(getattr(script.materials, quantity))
        changed = script.materials.replace(**{quantity: values * np.array([1, 1.0001])})
        change = 100 * (script.model(changed)[0, :, 0] - script.trace)
        assert abs(change - predicted).max() < 1e-2 * abs(predicted).max()
        slope = float(script.exposure(changed, script.model) - script.value) / (1e-4 * values[1])
        assert float(getattr(script.gradient, quantity)[1]) == pytest.approx(slope, rel=1e-2)


def test_optax_loop(run):
    script = run("optax_loop", TOLERANCE=1e-2)
    assert float(script.found.speed[1]) == pytest.approx(script.acrylic.speed, rel=1e-3)
    assert float(script.found.density[1]) == pytest.approx(script.acrylic.density, rel=1e-3)


def test_error_bars(run):
    script = run("error_bars", TOLERANCE=1e-2, FREQUENCY=30e3, NOISE=5.0, GUESS=[1480.0, 1560.0, 3200.0])
    fit = script.fit
    assert fit.converged
    assert np.all(abs(fit.values - script.true_speeds) < 3 * fit.standard_errors)
    assert np.all(fit.standard_errors[:2] < 10)  # far less than the guess was wrong by


@pytest.mark.slow
def test_posterior(run):
    pytest.importorskip("blackjax")
    script = run("posterior", WARMUP=150, DRAWS=800)
    errors, draws = script.fit.standard_errors, np.asarray(script.draws)
    assert not script.is_divergent.any()
    assert draws.std(axis=0) == pytest.approx(errors, rel=0.2)
    assert np.all(abs(script.sampled - script.gauss_newton) < 0.6 * errors[:, None])
    assert np.all(abs(draws.mean(axis=0) - [script.rubber.speed, script.rubber.density]) < 3 * errors)


@pytest.mark.slow
def test_free_outline(run):
    script = run("free_outline", FREQUENCY=250e3)
    assert script.fit.converged and script.misses.max() < 0.3e-3
    assert script.fit.values == pytest.approx([1750.0], rel=0.02)


@pytest.mark.slow
def test_breast_phantom(run):
    script = run("breast_phantom", FREQUENCY=50e3, ELEMENTS=16)
    fit = script.fit
    assert fit.converged and np.all(abs(fit.values - script.true_speeds) < 3.5 * fit.standard_errors)
    assert abs(fit.wavelets.values[0] - script.true_pulse(script.times)).max() < 0.1


@pytest.mark.slow
def test_skull_focus(run):
    script = run("skull_focus", TOLERANCE=1e-2, FREQUENCY=250e3, PIXELS=20)
    # At its centre, an arc of the angle `a` and the radius `R` has the field `a R k H0(k R) / 2`.
    phase = 2 * np.pi * 250e3 / script.water.speed * 0.064
    assert abs(script.in_water.total[0, 0, 48]) == pytest.approx(np.pi / 3 * np.sqrt(phase / (2 * np.pi)), rel=1e-2)
    assert 0.3 < abs(script.through_bone.total).max() / abs(script.in_water.total).max() < 1


@pytest.mark.slow
def test_crack_echo(run):
    script = run("crack_echo", TOLERANCE=1e-2, ELEMENTS=8)
    assert script.found == pytest.approx(script.depth, abs=3e-4)


@pytest.mark.slow
def test_buried_mine(run):
    script = run("buried_mine", TOLERANCE=1e-2, FREQUENCY=1000.0)
    assert script.arrival == pytest.approx(2 * (2 / script.water.speed + 1.13 / script.sand.speed), abs=3e-4)


@pytest.mark.slow
def test_room(run):
    script = run("room", TOLERANCE=1e-2, FREQUENCY=80.0, PIXELS=12)
    assert script.energy[3] < script.energy[2] < script.energy[1]


@pytest.mark.slow
def test_time_reversal(run):
    script = run("time_reversal", WIDTH=1e-3, ELEMENTS=48, PIXELS=13)
    assert script.image[6, 6] == script.image.max() == pytest.approx(1000, rel=0.1)
