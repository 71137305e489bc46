"""Plans for surfaces that ask to be simplified, and for large ones that do not."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest

import jaxcq
from experiments.validation.exact import sphere_series
from jaxcq import Material, PlaneWave, Region, SceneError, Solver, Sphere, Surface
from jaxcq._support import reporting
from jaxcq.bem import CauchyData
from jaxcq.geometry.surfaces import regions_at
from jaxcq.io._scene_file import format_scene, parse_scene
from jaxcq.kinds.surfaces import _waves
from jaxcq.planning import Request, discretise, plan_groups
from jaxcq.scene import layout_of

from ..helpers import REFERENCE, discretisation, solid_scene
from ..meshes import ball, cube

MESHES = Path(__file__).parent.parent / "meshes"
SLOW = Material(0.7, 1.5)


def scanned(count, simplify, **changes):
    vertices, triangles = ball(count)
    return solid_scene(Region("body", Surface(0.7 * vertices, triangles, simplify), SLOW), **changes)


def reported(plan):
    """The triangles before and after, the distance moved, and the distance allowed."""
    return [float(figure.replace(",", "")) for figure in re.findall(r"\d[\d,.e-]*\d", plan.notes[0])]


def test_a_scan_too_large_for_the_memory_is_simplified_and_reported(capsys):
    small = Solver(memory_limit=1.0, method="dense")
    with pytest.raises(jaxcq.PlanError, match="'simplify'"):
        jaxcq.plan(scanned(2400, None, solver=small), 1e-2)
    scene = scanned(2400, True, solver=small)
    with reporting():
        plan = jaxcq.plan(scene, 1e-2)
    before, after, moved, allowed = reported(plan)
    assert before == 2400 and after < 100 and 0.1 * allowed < moved <= allowed and plan.unknowns < 900
    assert "region 'body'" in plan.notes[0] and "Simplifying 2,400 triangles: done" in capsys.readouterr().err


def test_the_distance_follows_the_tolerance_and_the_frequency_unless_it_is_given():
    def allowed(simplify, tolerance, frequency):
        scene = solid_scene(Region("box", Surface(*cube(2), simplify), boundary="hard"), **outside)
        (group,) = plan_groups(Request.steady(scene, tolerance), np.array([frequency]))
        return reported(group.mesh)[-1]

    outside = {"sources": [PlaneWave((1, 0, 0))], "receivers": [(9, 0, 0)], "time": None}
    first = allowed(True, 0.04, 0.2)
    assert first / allowed(True, 0.02, 0.2) == pytest.approx(2, rel=0.1)
    assert first / allowed(True, 0.04, 0.4) == pytest.approx(2, rel=0.1)
    assert allowed(True, 0.04, 1e-3) == allowed(True, 0.04, 1e-4) < 0.5  # by the size of the box
    assert allowed(0.03, 0.04, 0.2) == 0.03


def test_all_bands_share_one_fit():
    plan = discretise(dataclasses.replace(Request.of(scanned(400, True), 3e-2), band_count=2))
    assert len({band.mesh.notes[0] for band in plan.bands}) == 1 < len(plan.bands)


def test_a_fit_never_costs_more_unknowns_than_the_scan():
    given = jaxcq.plan(scanned(150, None), 1e-2)
    for distance in (1e-4, 0.012):
        assert jaxcq.plan(scanned(150, distance), 1e-2).unknowns <= given.unknowns
    assert "None of the 150 triangles" in jaxcq.plan(scanned(150, 1e-4), 1e-2).notes[0]


@pytest.mark.slow
def test_a_simplified_sphere_gives_the_series():
    vertices, _ = ball(6000)
    receivers = [(1.2, 0.3, 0.2), (-0.25, 0.1, 0.0), (0.0, 0.0, 0.71), 0.7 * vertices[1000]]
    result = jaxcq.harmonic(scanned(6000, True, receivers=receivers), [0.2, 0.4], 1e-2)
    exact_scene = solid_scene(Region("body", Sphere((0, 0, 0), 0.7), SLOW), receivers=receivers)
    exact = sphere_series.response(exact_scene, 2j * np.pi * np.array([0.2, 0.4]))
    assert np.max(np.abs(result.total - exact).max(axis=2) / np.abs(exact).max(axis=2)) < 1e-2


@pytest.mark.slow
def test_pixels_between_the_scan_and_the_fit_show_the_field():
    scene = scanned(1000, 0.03)
    rng = np.random.default_rng(0)
    directions = rng.normal(size=(300, 3))
    points = directions / np.linalg.norm(directions, axis=1, keepdims=True) * rng.uniform(0.69, 0.705, (300, 1))
    plan = discretisation(scene, 3e-2)
    of_fit = regions_at(plan.dofs.elements, points)
    assert np.any(of_fit != layout_of(scene).interfaces.region_at(points))
    no_data = CauchyData.of_each(np.zeros((1, 2, plan.dofs.count, 1), complex))
    sample = plan.request.kind.sample_field(plan.layout, plan.system.integration, no_data, np.ones((1, 2)) + 1j, points)
    assert np.array_equal(sample.regions, of_fit)


def boxes(mesh_keys):
    lines = [line for line in (REFERENCE / "two_boxes.toml").read_text().splitlines() if not line.startswith("box")]
    text = "\n".join(lines).replace('name = "left"', f'name = "left"\nmesh = {{ file = "left-binary.stl"{mesh_keys} }}')
    return parse_scene(text.replace('name = "right"', 'name = "right"\nmesh = "right-binary.stl"'), MESHES)


@pytest.mark.parametrize(("written", "value"), [("true", True), ("0.02", 0.02), ("1", 1.0), ("false", None)])
def test_the_key_is_read_and_written(written, value):
    scene = boxes(f", simplify = {written}")
    for read in (scene, parse_scene(format_scene(scene))):
        assert [repr(region.shape.simplify) for region in read.regions] == [repr(value), "None"]
    (shape,) = jaxcq.load_mesh(MESHES / "left-binary.stl", simplify=value).values()
    assert shape == scene.regions[0].shape


def test_the_key_of_a_shared_mesh_holds_for_all_its_regions():
    lines = [line for line in (REFERENCE / "two_boxes.toml").read_text().splitlines() if not line.startswith("box")]
    file = min(MESHES.glob("boxes-*.msh")).name
    scene = parse_scene("\n".join([*lines, "[mesh]", f'file = "{file}"', "simplify = 0.01"]), MESHES)
    assert "regions 'left' and 'right' were simplified" in jaxcq.plan(scene, 0.1).notes[0]


def test_the_key_beside_the_mesh_is_shown_its_place():
    text = (REFERENCE / "two_boxes.toml").read_text().replace('name = "left"', 'name = "left"\nsimplify = true')
    with pytest.raises(SceneError, match=r"'simplify' belongs to the mesh. Write mesh = \{"):
        parse_scene(text)


@pytest.mark.parametrize("written", ["0", "-1", "nan", '"auto"', "[0.1]"])
def test_a_bad_distance_is_refused(written):
    with pytest.raises(SceneError, match=r"'simplify' is .*; give true, false, or the positive distance"):
        boxes(f", simplify = {written}")


@pytest.mark.slow
def test_a_fixed_degree_keeps_the_triangles_of_a_large_mesh_that_misses_the_waves():
    vertices, triangles = cube(16)
    box = Region("box", Surface(12 * vertices, triangles), boundary="hard")
    scene = solid_scene(box, sources=[PlaneWave((1, 0, 0), jaxcq.Ricker(0.2, 25))], receivers=[(20, 0, 0)])
    with pytest.warns(jaxcq.AccuracyWarning, match="override of 'degree'"):
        plan = jaxcq.plan(scene.replace(solver=Solver(degree=0), time=jaxcq.Time(60, 100)), 1e-2)
    assert plan.elements == len(triangles)


def test_the_table_of_flat_triangles_agrees_with_projecting_the_waves():
    mesh = layout_of(scanned(60, None)).interfaces.triangles
    wavenumbers = np.geomspace(0.01, 20, 7)[:, None] * np.ones(len(mesh))
    projected, _ = _waves._on_curved(mesh, np.arange(len(mesh)), wavenumbers)
    tabled = _waves._on_flat(mesh.corners, wavenumbers)
    assert np.sqrt(tabled) == pytest.approx(np.sqrt(projected), rel=0.02, abs=1e-12)
