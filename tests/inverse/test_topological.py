"""The topological derivative against the change of the misfit when a tiny inclusion is added and solved for."""

import numpy as np
import pytest

import jaxcq
from jaxcq import Circle, Material, PlaneWave, PointSource, Receivers, Region, Segment, SourceArray, Sphere
from jaxcq.inverse import FrequencyData, TimeData
from jaxcq.inverse._data import Observed
from jaxcq.inverse._topological import topological_derivative

from ..helpers import DISC, PULSE, small_scene, solid_scene

RADIUS, CONTRAST = 0.01, 1e-3
FREQUENCIES = np.array([0.3, 0.55])
FACE = Segment((-0.1, -0.05), (0.1, 0.05))
WATER = Material(1.3, 2.5)


def with_inclusion(scene, point, host):
    shape = (Circle if scene.dimension == 2 else Sphere)(point, RADIUS)
    return scene.replace(regions=[*scene.regions, Region("inclusion", shape, host)])


def predictions(scene, point, host, in_time, field, tolerance):
    """Without contrast, with more compressibility, and with more 1 / density; as (source, axis, receiver)."""
    scene = with_inclusion(scene, point, host)
    model = jaxcq.Model(scene, tolerance, **({} if in_time else {"frequencies": FREQUENCIES}))
    own = scene.materials
    for a, b in [(0, 0), (CONTRAST, 0), (0, CONTRAST)]:
        speed, density = host.speed * np.sqrt((1 + b) / (1 + a)), host.density / (1 + b)
        materials = own.replace(speed=own.speed.at[-1].set(speed), density=own.density.at[-1].set(density))
        if in_time:
            yield np.asarray(model(materials, field=field))
        else:
            yield np.asarray(model.response(materials, 2j * np.pi * FREQUENCIES, field=field)).swapaxes(0, 1)


def compare(scene, point, *, in_time, field="total", cutoff=None, host=None, tolerance=1e-4):
    """The ratios of the three sensitivities to those that the inclusion shows. The data have weights and gaps."""
    plain, *changed = predictions(scene, point, host or scene.background, in_time, field, tolerance)
    rng, echo = np.random.default_rng(0), changed[0] - plain
    values = 0.8 * plain + (echo + 2 * (changed[1] - plain)) * (np.abs(plain).max() + 1e-3) / np.abs(echo).max()
    values[rng.random(values.shape) < 0.1] = np.nan
    weights = rng.uniform(0.5, 2, (len(values), 1, values.shape[2]))
    if in_time:
        data = TimeData(values, weights=weights, field=field)
    else:
        data = FrequencyData(values.swapaxes(0, 1), 2j * np.pi * FREQUENCIES, weights.swapaxes(0, 1), field=field)
    observed = Observed.of(data, scene)

    def cost(residual):
        low_pass = np.eye(len(observed.axis)) if cutoff is None else observed.low_pass(cutoff).toarray()
        above, below = (np.linalg.norm(low_pass @ (observed.weights * own)) for own in (residual, observed.values))
        return (above / below) ** 2 / 2

    size = CONTRAST * np.pi * (RADIUS**2 if scene.dimension == 2 else 4 / 3 * RADIUS**3)
    slopes = [(cost(own - observed.values) - cost(plain - observed.values)) / size for own in changed]
    found = topological_derivative(scene, observed, np.array([point]), 1e-3, cutoff)
    return np.ravel(found) / [*slopes, 2 * cost(echo) / size**2]


def open_water():
    array = SourceArray([(-1.0, -0.9), (-0.6, -1.1)], PULSE, delays=[0.4, 0.0], weights=[1.0, -0.6], element=FACE)
    return small_scene(
        background=WATER,
        sources=[*small_scene().sources, array],
        receivers=Receivers([(1.2, 0.3), (-1.1, 0.7), (0.2, -1.0)], element=[FACE, None, None]),
    )


def beside_regions():
    """The receivers lie outside a disc, inside it, on it, and in a wall."""
    rock = Region("rock", Circle((-0.9, -0.9), 0.3), boundary="hard")
    return small_scene(DISC, rock, background=WATER, receivers=[(1.2, 0.3), (-0.25, 0.1), (0.1, -0.6), (-0.9, -0.9)])


def room():
    air = Region("air", Circle((0, 0), 1.0), WATER)
    return small_scene(
        air,
        background=jaxcq.Wall("impedance", 9.0),
        sources=[PointSource((-0.5, 0.3), PULSE)],
        receivers=[(0.6, 0.3), (0.0, -1.0)],
    )


def seabed():
    return small_scene(
        Region("sand", jaxcq.Layer(max=-0.3), DISC.material),
        sources=[PointSource((-0.5, 0.3), PULSE)],
        receivers=[(0.6, 0.3), (0.0, 0.5)],
    )


def lossy_water():
    lossy = Material(1.3, 2.5, quality=8.0, reference_frequency=0.4)
    return small_scene(background=lossy, sources=[PointSource((-1.1, 0.7), PULSE)])


def ball():
    """Its wave runs along the axis, so only the receivers call for further modes."""
    ball = Region("ball", Sphere((0, 0, 0), 0.5), Material(0.6, 3.0))
    return solid_scene(ball, sources=[PlaneWave((0, 0, 1))], time=None).replace(solver=jaxcq.Solver())


def test_open_water_in_time():
    ratios = compare(open_water(), (0.3, 0.2), in_time=True, cutoff=0.4)
    assert ratios[:2] == pytest.approx(1, abs=0.01)
    assert ratios[2] == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(
    ("scene", "point", "options"),
    [
        pytest.param(open_water, (0.3, 0.2), {"field": "scattered", "cutoff": 0.4}, marks=pytest.mark.slow),
        pytest.param(solid_scene, (0.3, 0.2, -0.1), {}, marks=pytest.mark.slow),
    ],
)
def test_open_water_in_frequency(scene, point, options):
    assert compare(scene(), point, in_time=False, **options) == pytest.approx(1, abs=0.015)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scene", "point", "options"),
    [
        (beside_regions, (0.3, 0.9), {"in_time": False}),
        (beside_regions, (0.3, 0.2), {"in_time": True, "field": "scattered", "host": DISC.material}),
        (room, (0.2, -0.3), {"in_time": True, "host": WATER}),
        (seabed, (0.2, -0.7), {"in_time": True, "host": DISC.material}),
        (seabed, (0.2, -0.7), {"in_time": False, "host": DISC.material}),
        (lossy_water, (0.3, 0.2), {"in_time": True}),
        (solid_scene, (0.3, 0.2, -0.1), {"in_time": True}),
        (ball, (0.0, 0.0, 0.8), {"in_time": False, "tolerance": 1e-3}),
    ],
)
def test_other_surroundings(scene, point, options):
    ratios = compare(scene(), point, **options)
    assert ratios[:2] == pytest.approx(1, abs=0.02)
