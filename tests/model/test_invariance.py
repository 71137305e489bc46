"""Physical identities, each between two discretisations that share no mesh."""

import numpy as np
import pytest

from jaxcq import Box, Circle, Material, Model, PlaneWave, PointSource, Polygon, Region, Ricker, Time

from ..helpers import LEFT, PULSE, RIGHT, error, small_scene, solve

TOLERANCE = 1e-5
SCENE = small_scene(LEFT, RIGHT)


@pytest.fixture(scope="module")
def traces():
    return solve(SCENE, TOLERANCE)


def test_background_material_is_invisible():
    same = Material(1.3, 2.5)
    shapes = [LEFT.shape, RIGHT.shape, Circle((-0.3, 0), 0.2)]
    sources = [*SCENE.sources, PointSource((0.3, 0), PULSE)]
    regions = [Region(f"m{k}", shape, same) for k, shape in enumerate(shapes)]
    scene = small_scene(*regions, background=same, sources=sources)
    u = solve(scene, TOLERANCE)
    assert error(u, solve(scene.replace(regions=[]), 1e-8)) < TOLERANCE
    wave = PULSE(scene.time.values[:, None] - np.array(scene.receivers.points) @ [0.8, 0.6] / 1.3)
    assert error(u[:1], wave[None]) < TOLERANCE


def test_reciprocity_between_regions():
    a, b = (-0.3, 0.1), (0.3, -0.2)
    there, back = (
        small_scene(LEFT, RIGHT, sources=[PointSource(p, PULSE)], receivers=[q]) for p, q in ((a, b), (b, a))
    )
    assert error(solve(there, TOLERANCE), solve(back, TOLERANCE / 10)) < TOLERANCE


def test_rotation_translation_units_and_region_order(traces):
    length, time, mass, shift = 3e-3, 2e-6, 1e3, np.array([0.4, -0.2])
    rotation = np.array([[np.cos(1), -np.sin(1)], [np.sin(1), np.cos(1)]])

    def place(point):
        return length * rotation @ point + shift

    def medium(material):
        return Material(material.speed * length / time, material.density * mass)

    def region(old):
        (x0, y0), (x1, y1) = old.shape.min, old.shape.max
        return Region(
            old.name,
            Polygon([place(p) for p in [(x0, y0), (x0, y1), (x1, y1), (x1, y0)]]),
            medium(old.material),
        )

    direction = rotation @ SCENE.sources[0].direction
    pulse = Ricker(PULSE.frequency / time, PULSE.delay * time, 1 / mass)
    early = Ricker(pulse.frequency, pulse.delay - direction @ shift * time / length)
    scene = small_scene(
        region(RIGHT),
        region(LEFT),
        background=medium(SCENE.background),
        sources=[PlaneWave(7 * direction, early), PointSource(place(SCENE.sources[1].position), pulse)],
        receivers=[place(point) for point in SCENE.receivers.points],
        time=Time(SCENE.time.end * time, SCENE.time.steps),
    )
    assert error(solve(scene, TOLERANCE), traces) < TOLERANCE


def test_splitting_a_region_in_two(traces):
    halves = [[(-0.6, -0.4), (0, -0.4), (0, 0.1)], [(-0.6, -0.4), (0, 0.1), (0, 0.4), (-0.6, 0.4)]]
    parts = [Region(f"half {k}", Polygon(half), LEFT.material) for k, half in enumerate(halves)]
    assert error(solve(small_scene(parts[0], RIGHT, parts[1]), TOLERANCE), traces) < TOLERANCE


def test_a_trapped_pocket_acts_as_an_inclusion_of_background():
    wall, outside = Material(0.8, 2.0), [(-0.6, -0.6), (0.6, -0.6), (0.6, 0.6), (-0.6, 0.6)]
    hole = [(-0.35, -0.35), (0.35, -0.35), (0.35, 0.35), (-0.35, 0.35)]
    pieces = [
        Polygon([*outside[:3], *hole[2::-1]]),
        Polygon([*outside[2:], outside[0], hole[0], *hole[:1:-1]]),
    ]
    pocket = small_scene(*(Region(f"wall {k}", piece, wall) for k, piece in enumerate(pieces)))
    inclusion = small_scene(Region("hole", Polygon(hole), Material(1.0)), Region("wall", Polygon(outside), wall))
    assert error(solve(pocket, 1e-4), solve(inclusion, 1e-4)) < 1e-4


def test_the_field_is_continuous_onto_interfaces_and_junctions():
    on = np.array([(0.0, -0.1), (-0.6, 0.123), (0.0, 0.2)])
    scene = small_scene(LEFT, RIGHT, receivers=np.vstack([on, on + 1e-9, on - 1e-9]))
    there, *beside = np.split(solve(scene, 1e-4), 3, axis=2)
    assert max(error(u, there) for u in beside) < 1e-4


def test_hard_obstacles_that_touch_at_a_corner_let_nothing_through_it():
    """In the square of fluid that four such obstacles enclose there is silence."""
    walls = [
        Region(f"w{k}", Box((x - 0.2, y - 0.2), (x + 0.2, y + 0.2)), boundary="hard")
        for k, (x, y) in enumerate([(0.4, 0), (-0.4, 0), (0, 0.4), (0, -0.4)])
    ]
    scene = small_scene(*walls, receivers=[(1.2, 0.3), (0.05, 0.02), (0.4, 0)])
    u = np.asarray(Model(scene, 1e-3)(scene.materials))
    assert np.all(np.abs(u[..., 1]).max(axis=1) < 1e-3 * np.abs(u[..., 0]).max(axis=1)) and not u[..., 2].any()
