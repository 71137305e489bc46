"""Maps of the peak and the root mean square, and of a steady state."""

import dataclasses

import numpy as np
import pytest

import jaxcq
from experiments.validation.exact import bromwich, disc_series
from jaxcq import Grid, PlaneWave, PointSource, SourceArray, Time

from ..helpers import DISC, PULSE, error, read_vtu, small_scene

GRID = Grid(pixels=(5, 4), min=(-0.9, -0.8), max=(1.3, 0.75))


def at_the_pixels(scene, maps):
    return scene.replace(receivers=np.stack(np.meshgrid(maps.x, maps.y), axis=-1).reshape(-1, 2))


@pytest.mark.slow
def test_the_peak_and_the_rms_are_those_of_the_series_and_take_no_further_solve(tmp_path, capsys):
    places, delays = [(-1.1, 0.7), (0.3, 0.1)], (0.0, 0.7)
    scene = small_scene(
        DISC, sources=[PlaneWave((0.8, 0.6), PULSE), SourceArray(places, PULSE, delays=delays)], time=Time(9, 3)
    )
    result = jaxcq.simulate(scene, 1e-4, maps=GRID, progress=True)
    assert capsys.readouterr().err.count(" frequencies: done") == 1 and result.snapshots is None

    apart = [
        scene.sources[0],
        *(PointSource(own, jaxcq.Ricker(0.4, 4.5 + delay)) for own, delay in zip(places, delays, strict=True)),
    ]
    dense = at_the_pixels(scene, result.maps).replace(sources=apart, time=Time(9, 3000))
    plane, first, second = bromwich.traces(dense, lambda own, s: disc_series.response(own, s, orders=80), 2.5, lead=3.0)
    exact = np.stack([plane, first + second])
    rms = np.sqrt(np.trapezoid(exact**2, axis=1) / 3000)
    assert error(result.maps.peak, np.abs(exact).max(axis=1).reshape(2, 4, 5)) < 1e-4
    assert error(result.maps.rms, rms.reshape(2, 4, 5)) < 1e-4

    result.save(tmp_path)
    assert np.array_equal(jaxcq.load_result(tmp_path).maps.rms, result.maps.rms) and (tmp_path / "maps.png").exists()


@pytest.mark.slow
def test_a_steady_map_is_the_series(tmp_path):
    found = jaxcq.harmonic(small_scene(DISC), [0.9, 0.3], 1e-5, maps=GRID)
    exact = disc_series.response(at_the_pixels(found.scene, found.maps), 2j * np.pi * found.frequencies)
    assert error(found.maps.total.reshape(4, 4, 5), exact.reshape(4, 4, 5)) < 1e-5
    found.save(tmp_path)
    assert np.array_equal(jaxcq.load_harmonic(tmp_path).maps.total, found.maps.total)


def test_3d_maps_open_in_paraview(tmp_path):
    scene = small_scene(sources=[PlaneWave((0, 0.6, 0.8), PULSE, "wave")], receivers=[(0, 0, 0)])
    grid = dataclasses.replace(GRID, slice="x=0.5")
    steady = jaxcq.harmonic(scene, [0.2, 0.4], 1e-6, maps=grid)
    for result in (jaxcq.simulate(scene, 1e-4, maps=grid), steady):
        result.save(tmp_path)
    in_time, in_steady_state = (read_vtu(tmp_path / "paraview" / name) for name in ("maps.vtu", "maps_00001.vtu"))
    assert in_time["peak wave"] == pytest.approx(1, abs=1e-4)
    depth = in_steady_state["points"].reshape(-1, 3) @ [0, 0.6, 0.8]
    assert np.exp(1j * in_steady_state["phase wave"]) == pytest.approx(np.exp(-0.8j * np.pi * depth), abs=1e-5)
