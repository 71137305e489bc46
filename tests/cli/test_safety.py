"""Absurd input is refused at once, and a killed run loses nothing."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxcq
from experiments.validation.exact import disc_series
from jaxcq.bem.curves._integration import CurveIntegration

from ..helpers import REFERENCE, small_scene

DISC = (REFERENCE / "disc.toml").read_text()
CAPPED = "import resource; resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2); from jaxcq.cli import main; main()"
# Dies without any clean-up at the given opening, syncing or renaming of a file in the output directory.
KILLED = """
import os, sys
from jaxcq.cli import main
left = int(sys.argv.pop(1))
def hook(event, arguments):
    global left
    if event in ("open", "os.rename") and ".partial" in str(arguments[0]):
        left -= 1
        if left < 0:
            os.kill(os.getpid(), 9)
sys.addaudithook(hook)
main()
"""


def huge_polygon():
    points = jaxcq.points_on_ring((0, 0), 1, 10**6).round(9).tolist()
    return DISC.replace("circle = { center = [0.0, 0.0], radius = 1.0 }", f"polygon = {points}")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lambda: DISC.replace("steps = 400", f"steps = {10**9}"), "'steps' is 1000000000"),
        (lambda: DISC.replace("frequency = 0.8", "frequency = 8e5"), "Check the units of its frequency"),
        (huge_polygon, "1,000,000 vertices in a 'polygon', more than the limit"),
    ],
    ids=["steps", "frequency", "vertices"],
)
def test_absurd_sizes_are_refused_under_a_memory_cap(text, cause, tmp_path):
    (tmp_path / "scene.toml").write_text(text())
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, "run", "scene.toml"], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 2 and cause in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("moment", [k if k == 9 else pytest.param(k, marks=pytest.mark.slow) for k in range(11)])
def test_a_killed_run_leaves_every_earlier_file_whole(moment, tmp_path):
    old, new = small_scene(), small_scene(time=jaxcq.Time(9.0, 30))
    values = np.ones((2, 91, 3))
    jaxcq.Result(old, values, values, None, {}).save(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    jaxcq.save_scene(new, tmp_path / "scene.toml")
    arguments = [sys.executable, "-c", KILLED, str(moment), "run", "scene.toml", "--out", "."]
    assert subprocess.run(arguments, cwd=tmp_path, capture_output=True, timeout=120).returncode == -9
    changed = {path.name for path, content in before.items() if path.read_bytes() != content}
    assert not changed if moment < 8 else changed <= {"traces.csv", "result.nc", "traces.png"}
    assert jaxcq.load_result(tmp_path).total.shape[1] == (31 if "result.nc" in changed else 91)
    assert len(np.loadtxt(tmp_path / "traces.csv", delimiter=",", skiprows=1)) == (
        31 if "traces.csv" in changed else 91
    )


def test_odd_names_break_no_picture_or_message(command):
    names = ["$\\bad{$", "[red]x[/", "=1+1;=2"]
    regions = [jaxcq.Region(names[0], jaxcq.Sphere((0, 0, 0), 0.2), boundary="soft")]
    sources = [jaxcq.PlaneWave((1, 0, 0), jaxcq.Ricker(0.2, 9), name) for name in names]
    scene = small_scene(*regions, sources=sources, receivers=jaxcq.Receivers(np.eye(3), names))
    jaxcq.save_scene(scene, "odd.toml")
    assert command("plan", "odd.toml", "--tolerance", 0.1)[0] == 0
    values = np.random.default_rng(0).normal(size=(3, 91, 3))
    jaxcq.Result(scene, values, values, None, {}).save(".")
    assert jaxcq.load_result(".").scene == scene
    assert np.array_equal(jaxcq.inverse.load_traces("traces.csv", scene).values, values)
    status, _, message = command("invert", "odd.toml", "--data", "traces.csv", "--fix", names[1])
    assert status == 2 and names[1] in message


def test_names_in_another_script_do_not_stop_a_command_whose_output_is_cp1252(as_users_run_it):
    disc = jaxcq.Region("δίσκος", jaxcq.Circle((0, 0), 0.3), jaxcq.Material(0.9))
    scene = small_scene(disc, solver=jaxcq.Solver(tolerance=0.01))
    jaxcq.save_scene(scene, "scene.toml")
    values = disc_series.traces(scene, 2.0, 2.0)
    jaxcq.Result(scene, values, values, None, {}).save(".")
    arguments = "invert", "scene.toml", "--data", "traces.csv", "--out", "."
    status, output, _ = as_users_run_it(*arguments, PYTHONIOENCODING="cp1252", XLA_FLAGS=os.environ["XLA_FLAGS"])
    assert status == 0 and r"speed of \u03b4" in output and "The fit converged." in output
    assert jaxcq.load_scene("fitted.toml").regions[0].name == disc.name


@pytest.mark.parametrize("damage", [lambda data: data[:-20], lambda data: b"", lambda data: data[:99] + data[:98:-1]])
@pytest.mark.parametrize("checked_before", [False, True])
@pytest.mark.filterwarnings("error:Error reading persistent compilation cache")
def test_damaged_compiled_code_in_the_cache_is_made_again(tmp_path, damage, checked_before):
    def compile_with_cache():
        jaxcq.use_cache(tmp_path)
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        assert jax.jit(lambda x: 3 * x + 1)(2.0) == 7
        (entry,) = (tmp_path / "compiled").glob("*lambda*-cache")
        return entry, entry.stat().st_mtime_ns

    try:
        entry, written = compile_with_cache()
        assert not checked_before or compile_with_cache() == (entry, written)
        entry.write_bytes(damaged := damage(entry.read_bytes()))
        mended = compile_with_cache()
        assert entry.read_bytes() != damaged and compile_with_cache() == mended
    finally:
        jaxcq.use_cache(None)


def test_the_cache_is_used_and_survives_damage(command, monkeypatch, tmp_path):
    calls, original = [], CurveIntegration.integrate
    monkeypatch.setattr(CurveIntegration, "integrate", lambda *given: calls.append(1) or original(*given))

    def tables(scene):
        return np.asarray(jaxcq.Model(scene, 0.1)._forward.transfer.system.potentials.weights)

    scene = small_scene(jaxcq.Region("disc", jaxcq.Circle((0, 0), 0.6), jaxcq.Material(0.7)))
    jaxcq.use_cache("cache")
    try:
        first = tables(scene)
        assert np.array_equal(tables(scene), first) and len(calls) == 1
        (path,) = (tmp_path / "cache" / "integrals").iterdir()
        path.write_bytes(path.read_bytes()[:5000] + b"damage" + path.read_bytes()[5006:])
        assert np.array_equal(tables(scene), first) and len(calls) == 2
        tables(scene.replace(receivers=[(1.2, 0.3), (-0.25, 0.1), (0.2, -1.01)]))
        assert len(calls) == 3
    finally:
        jaxcq.use_cache(None)
