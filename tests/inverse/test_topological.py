"""The topological derivative against the change of the misfit when a tiny inclusion is added and solved for."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.special import kv

import jaxcq
from jaxcq import Circle, Material, PlaneWave, PointSource, Receivers, Region, Segment, SourceArray, Sphere
from jaxcq.calibration import READOUT
from jaxcq.inverse import FrequencyData, TimeData
from jaxcq.inverse._data import Observed
from jaxcq.inverse._topological import topological_derivative
from jaxcq.planning import Request, _readout, plan_steady_model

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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scene", "point", "options"),
    [
        (open_water, (0.3, 0.2), {"field": "scattered", "cutoff": 0.4}),
        (solid_scene, (0.3, 0.2, -0.1), {}),
    ],
)
def test_open_water_in_frequency(scene, point, options):
    assert compare(scene(), point, in_time=False, **options) == pytest.approx(1, abs=0.01)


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
        (ball, (0.6, 0.3, 0.4), {"in_time": False, "tolerance": 1e-3}),
    ],
)
def test_other_surroundings(scene, point, options):
    ratios = compare(scene(), point, **options)
    assert ratios[:2] == pytest.approx(1, abs=0.01)


@pytest.mark.slow
def test_receivers_that_are_read_out(monkeypatch):
    """The residual then goes back through the transpose of a treecode."""
    scene = small_scene(DISC, background=WATER, receivers=jaxcq.points_on_ring((0, 0), 1.6, 60))
    monkeypatch.setattr(_readout, "READOUT", dataclasses.replace(READOUT, fewest_receivers=1, compilation=-1e9))
    request = Request.steady(scene, 1e-3).at(2j * np.pi * FREQUENCIES, 0.0)
    assert plan_steady_model(request).system.readout is not None
    assert compare(scene, (0.3, 0.9), in_time=False)[:2] == pytest.approx(1, abs=0.01)


@given(st.integers(0, 10**6), st.floats(-4, 4), st.floats(-3, 0))
def test_the_weak_echo_of_a_point_is_differentiated_at_any_scale_and_distance(seed, log_size, log_gap):
    """Against Born's formula, at a point that may lie very near a receiver."""
    rng, size, speed, density = np.random.default_rng(seed), 10**log_size, 340.0, 1.2
    sources, receivers = size * rng.uniform(-3, 3, (2, 2)), size * rng.uniform(-3, 3, (4, 2))
    point, sigma = receivers[0] + size * 10**log_gap * np.array([0.6, 0.8]), np.array([3j, 0.2 + 7j]) / size

    def green(poles):
        offsets = point - poles
        r = np.linalg.norm(offsets, axis=1)
        z = np.outer(sigma, r)
        return kv(0, z) / (2 * np.pi), -(z * kv(1, z) / (2 * np.pi * r**2))[..., None] * offsets

    (u, grad_u), (g, grad_g) = green(sources), green(receivers)
    monopole = -density * sigma[:, None, None] ** 2 * u[:, :, None] * g[:, None]
    dipole = -density * np.einsum("fsd,frd->fsr", grad_u, grad_g)
    values = size**2 * (0.3 * monopole - 0.1 * dipole)
    scene = jaxcq.Scene(
        background=Material(speed, density), sources=[PointSource(own) for own in sources], receivers=receivers
    )
    observed = Observed.of(FrequencyData(values, speed * sigma, weights=1.0, field="scattered"), scene)
    found = topological_derivative(scene, observed, np.array([point, sources[0], receivers[1]]), 1e-4)

    energy = np.vdot(values, values).real
    pairs = [(-values, monopole), (-values, dipole), (monopole, monopole)]
    for own, (first, second) in zip(found, pairs, strict=True):
        bound = np.linalg.norm(first) * np.linalg.norm(second)
        assert abs(own[0] * energy - np.vdot(first, second).real) < 1e-4 * bound
        assert own[1:].tolist() == [0, 0]
