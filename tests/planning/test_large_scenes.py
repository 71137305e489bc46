"""Plans of scenes with many parts: their searches, their progress, and the advice when they do not fit."""

import re

import numpy as np
import pytest

import jaxcq
from jaxcq import Material, PlaneWave, Polygon, Region, Ricker, Solver, Sphere, Surface, Time
from jaxcq._support import reporting
from jaxcq.calibration import ERRORS
from jaxcq.kinds import Band
from jaxcq.kinds.curves import _singularities
from jaxcq.kinds.curves._singularities import Pieces, Singularities, Terms
from jaxcq.kinds.curves._terms import steepening
from jaxcq.kinds.curves._waves import felt_wavenumbers
from jaxcq.kinds.surfaces import _edges
from jaxcq.scene import layout_of

from ..helpers import discretisation, small_scene, solid_scene
from ..meshes import ball

BONE = Material(1.8, 1.85)


def cells(count, **changes):
    side = int(np.sqrt(count))
    rng = np.random.default_rng(0)
    speed, density = rng.uniform(0.6, 1.4, (2, side, side))
    return small_scene(*jaxcq.cell_regions((-0.9, -0.6), (0.9, 0.6), speed, density), **changes)


def polygon(count, **changes):
    z = 0.8 * np.exp(2j * np.pi * np.arange(count) / count)
    return small_scene(Region("body", Polygon(np.column_stack([z.real, z.imag])), BONE), **changes)


def meshed(count, size=0.7, boundary=None, **changes):
    vertices, triangles = ball(count)
    shape = Surface(size * vertices, triangles)
    return solid_scene(Region("body", shape, None if boundary else BONE, boundary), **changes)


def refusal(scene, tolerance):
    with pytest.raises(jaxcq.PlanError, match="GB of memory") as caught:
        jaxcq.plan(scene, tolerance)
    return str(caught.value)


def figure(pattern, message, default=None):
    found = re.search(pattern.replace("#", r"(\d[\d,]*(?:\.\d+)?)"), message)
    return float(found[1].replace(",", "")) if found else default


def rods(count):
    centres = np.random.default_rng(0).uniform(0, 0.05, (count, 2)) + 0.3 * np.transpose(np.divmod(np.arange(count), 5))
    return small_scene(*(Region(f"rod{k}", jaxcq.Circle(centre, 0.11), BONE) for k, centre in enumerate(centres)))


@pytest.mark.parametrize("build", [cells, rods])
@pytest.mark.parametrize("clearance", [np.inf, 0.05])
def test_the_search_finds_the_singularity_that_is_missed_most(clearance, build):
    interfaces = layout_of(build(36)).interfaces
    rng = np.random.default_rng(1)
    position = np.append(interfaces.vertices, rng.normal(size=(150, 2)) @ [1, 1j])
    exponent, strength, scale, spread, share = rng.uniform(0.05, 1, (5, len(position)))
    singularities = Singularities(
        interfaces, Terms.of(position, 2 * exponent, strength**3, scale, clearance * spread, share)
    )
    edges = np.arange(len(interfaces.ends))
    end = 10 ** rng.uniform(-4, 0, len(interfaces.ends))
    starts, ends = np.tile([0.0, 1.0], (len(end), 1)), np.column_stack([end, 1 - end])
    pieces = Pieces(edges, starts, ends, end * interfaces.measures, leak=np.where(edges % 2, 0.05, 0.4))
    modes = np.tile([1.0, 2.0, 5.0], (len(end), 1))
    exact = singularities._of_all(pieces, modes)
    assert singularities.most_missed(pieces, modes, thorough=True) == pytest.approx(exact, rel=1e-6, abs=0)
    assert np.any(singularities.most_missed(pieces, modes, thorough=False) < 0.5 * exact)


def test_slow_regions_and_strong_corners_are_felt_from_any_distance():
    layout = layout_of(cells(64))
    rng = np.random.default_rng(2)
    interfaces = layout.interfaces
    k = np.outer([0.1, 3, 100], rng.uniform(0.3, 3, 65))
    distance = interfaces.arcs.distance(interfaces.arcs.point(0.5)[:, None])[..., None]
    felt = [
        np.max(own * np.exp(-own * distance / ERRORS.evanescent_reach), axis=(1, 2)) for own in k[:, interfaces.regions]
    ]
    assert felt_wavenumbers(layout, Band(k[:2], np.ones(2), k[0], k[2])) == pytest.approx(np.array(felt))

    z = interfaces.vertices
    exponents, scale = rng.uniform(0.3, 1.5, (2, len(interfaces.vertices)))
    apart = np.minimum(1, np.abs(z[:, None] - z) / scale[:, None]) + np.eye(len(z))
    steeper = apart ** np.minimum(0, exponents - exponents[:, None])
    assert steepening(z, exponents, scale) == pytest.approx(steeper.max(axis=1))


def degrees(scene):
    return discretisation(scene, 1e-3).dofs.degree


def test_searching_the_corners_gives_the_plan_of_trying_them_all(monkeypatch):
    searched = degrees(cells(49))
    monkeypatch.setattr(_singularities, "_FEW_TERMS", 10**6)
    assert np.ptp(searched) > 0
    assert np.array_equal(searched, degrees(cells(49)))


def test_searching_the_sharp_edges_misses_none_of_the_nearest(monkeypatch):
    search = _edges.SharpEdges._search
    rows = []

    def checked(self, x):
        found = search(self, x)
        distance = self._to_lines(x[:, None], np.arange(len(self.edges)))
        nearest = distance <= np.sort(distance)[:, 11:12]
        rows.extend(set(own) == set(np.flatnonzero(row)) for own, row in zip(found, nearest, strict=True))
        return found

    monkeypatch.setattr(_edges, "_FEW_EDGES", 100)
    monkeypatch.setattr(_edges.SharpEdges, "_search", checked)
    degrees(meshed(400))
    assert len(rows) >= 400 and all(rows)


@pytest.mark.parametrize(
    ("build", "count", "frequency", "limit", "cause"),
    [
        (meshed, 3000, 0.05, 1.2, "3,000 given triangles are too many"),
        (meshed, 6000, 0.3, 2.0, "6,000 given triangles are too many"),
        (meshed, 3000, 5.0, 2.0, "3,000 given triangles are too many.*divide"),
        (lambda n, **changes: meshed(n, boundary="hard", **changes), 4000, 0.1, 0.95, "triangles are too many"),
        (polygon, 1500, 0.4, 0.7, "1,500 vertices are too many"),
        (polygon, 1500, 60.0, 1.0, "1,500 vertices are too many.*divide"),
        (cells, 900, 0.2, 0.58, "900 regions are too many"),
    ],
)
def test_following_the_advice_is_admitted(build, count, frequency, limit, cause):
    def scene(count, frequency):
        direction = (0.6, 0.8) if build in (polygon, cells) else (0.6, 0.8, 0.0)
        sources = [PlaneWave(direction, Ricker(frequency, 1.5 / frequency + 1))]
        time = Time(4 / frequency + 3, 100)
        return build(count, sources=sources, time=time, solver=Solver(memory_limit=limit))

    given = scene(count, frequency)
    message = refusal(given, 1e-4)
    assert re.search(cause, message) and "raise 'memory_limit'" in message
    refusal(given, 0.1)  # so a looser tolerance alone would not have helped
    followed = scene(int(figure(r"about # [tvr]", message)), frequency / figure("frequency by #", message, 1.0))
    plan = jaxcq.plan(followed, figure("tolerance to #", message))
    assert plan.memory - 0.55e9 > 0.2 * (limit - 0.55) * 1e9  # nor is the advice needlessly drastic


def test_a_mesh_in_millimetres_is_told_to_check_its_units():
    message = refusal(meshed(200, size=700, solver=Solver(memory_limit=4)), 1e-2)
    assert 250 < figure("about # wavelengths across", message) < 500
    assert "scale = 1e-3" in message and "Coarsen" not in message


@pytest.mark.parametrize(
    ("changes", "tolerance", "advice"),
    [
        ({"solver": Solver(memory_limit=1.0)}, 1e-8, r"allows\. Loosen the tolerance, lower"),
        ({"solver": Solver(memory_limit=1.0, mesh_size=0.01)}, 0.1, "Remove the override of 'mesh_size', lower"),
        ({"solver": Solver(memory_limit=0.6)}, 0.1, "no room to solve anything, so raise 'memory_limit'"),
    ],
)
def test_other_causes_get_their_own_advice(changes, tolerance, advice):
    assert re.search(advice, refusal(solid_scene(Region("ball", Sphere((0, 0, 0), 1), BONE), **changes), tolerance))


def test_receivers_that_fill_the_memory_are_named():
    receivers = jaxcq.points_on_ring((0, 0, 0), 3, 40_000)
    scene = meshed(600, receivers=receivers, time=Time(14.0, 10), solver=Solver(memory_limit=1.2))
    assert "The 40,000 receivers take much of it" in refusal(scene, 1e-2)
    jaxcq.plan(scene.replace(receivers=receivers[:800]), 1e-2)


def test_a_hard_mesh_is_not_refused_for_unknowns_that_it_lacks():
    assert jaxcq.plan(meshed(3000, boundary="hard", solver=Solver(memory_limit=1.5)), 0.1).unknowns == 1502


def test_progress_shows_only_for_large_scenes_and_when_asked(capsys):
    jaxcq.plan(meshed(1000), 0.1)
    with reporting():
        jaxcq.plan(meshed(100), 0.1)
    assert capsys.readouterr().err == ""
    with reporting():
        jaxcq.plan(meshed(1000), 0.1)
    lines = capsys.readouterr().err.splitlines()
    assert [line.split()[0] for line in lines if line.endswith("started")] == ["Checking", "Finding", "Planning"]
    assert sum("done in" in line for line in lines) == 3


def test_other_settings_keep_the_checked_layout():
    scene = cells(4)
    changed = scene.replace(solver=Solver(tolerance=0.01))
    assert layout_of(changed) is layout_of(scene)
    assert (changed.solver.tolerance, scene.solver.tolerance) == (0.01, 1e-4)
    with pytest.raises(jaxcq.SceneError, match="'time' is a float"):
        scene.replace(time=3.0)
