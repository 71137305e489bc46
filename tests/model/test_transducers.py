"""Transducers, arrays and pulse-echo, beside closed forms, series and sums of points."""

import dataclasses
import itertools

import jax
import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from scipy.integrate import quad
from scipy.special import j1, struve

import jaxcq
from experiments.validation.exact import bromwich, disc_series, sphere_series
from experiments.validation.exact.free_space import green_2d, green_3d
from jaxcq import (
    Bowl,
    Box,
    Circle,
    CircularArc,
    Disc,
    Material,
    PlaneWave,
    PointSource,
    Receivers,
    Rectangle,
    Region,
    Ricker,
    Scene,
    Segment,
    SourceArray,
    Sphere,
    Time,
    Transducer,
)

from ..helpers import DISC, PULSE, error, read_traces, small_scene

WATER = Material(1500.0, 1000.0)
RADIUS = 0.006
PISTON = Disc((0, 0, 0), (0, 0, 1), RADIUS)
DEPTHS = np.array([0.0, 1e-5, 0.002, 0.011, 0.05])


def on_the_axis(signal=None, time=None):
    receivers = [*((0, 0, z) for z in DEPTHS), PISTON]
    return Scene(background=WATER, sources=[Transducer(PISTON, signal)], receivers=receivers, time=time)


def test_a_disc_s_axis_and_its_own_face_are_the_closed_forms_in_a_steady_state():
    found = jaxcq.harmonic(on_the_axis(), [2e5, 7e5], 1e-6)
    k = 2 * np.pi * found.frequencies[:, None] / WATER.speed
    axis = np.exp(-1j * k * DEPTHS) - np.exp(-1j * k * np.hypot(DEPTHS, RADIUS))
    radiation_impedance = 1 - (j1(2 * k * RADIUS) - 1j * struve(1, 2 * k * RADIUS)) / (k * RADIUS)
    assert np.abs(found.total[:, 0] - np.hstack([axis, radiation_impedance])).max() < 1e-6


def test_a_disc_s_axis_has_a_direct_wave_and_an_edge_wave():
    pulse = Ricker(2e5, 1e-5)
    result = jaxcq.simulate(on_the_axis(pulse, Time(5e-5, 300)), 1e-6)
    times = result.times[:, None]
    exact = pulse(times - DEPTHS / WATER.speed) - pulse(times - np.hypot(DEPTHS, RADIUS) / WATER.speed)
    assert error(result.total[..., :-1], exact[None]) < 1e-6


def mean_by_gauss(shape, order):
    nodes, weights = leggauss(order)
    axes = shape.dimension - 1
    u = np.stack(np.meshgrid(*[(nodes + 1) / 2] * axes), axis=-1).reshape(-1, axes)
    return shape._chart(u), np.prod(np.meshgrid(*[weights / 2] * axes), axis=0).ravel() * shape._density(u)


def test_a_bowl_s_axis_is_o_neil_s():
    """Between the distances to its apex and to its rim, a bowl has the area `2 pi focal_length r dr / (z - focus)`."""
    z, focal, half = np.array([0.0, 0.3, 1.9, 2.5]), 2.0, 1.2
    bowl = Bowl((1, 0, 0), (1, 0, focal), 2 * half)
    scene = Scene(background=Material(1.0, 3.0), sources=[Transducer(bowl)], receivers=[(1, 0, own) for own in z])
    s, rim = 2j * np.pi * 1.5, np.hypot(half, z - focal + np.sqrt(focal**2 - half**2))
    exact = focal / (focal - z) * (np.exp(-s * z) - np.exp(-s * rim))
    assert error(jaxcq.harmonic(scene, 1.5, 1e-6).total, exact[None, None]) < 1e-6


@pytest.mark.slow
def test_rectangles_hear_themselves_and_their_neighbours():
    """Two equal rectangles in a plane have the differences of their points spread as a product of two tents."""
    a, b, s = 0.6, 1.1, 2j * np.pi * 0.8
    element = Rectangle((0, 0, 0), (0, 0, 1), (a, b))
    places = [(0, 0, 0), (a, 0, 0), (1.1 * a, 0, 0), (3 * a, 0, 0)]
    scene = Scene(background=Material(1.0), sources=[Transducer(element)], receivers=Receivers(places, element=element))

    def mean(shift):
        def across(x):
            return quad(lambda y: (b - y) * green_3d(s, np.hypot(x + shift, y)), 0, b, complex_func=True)[0]

        halves = (quad(lambda x: (a - abs(x)) * across(x), *ends, complex_func=True)[0] for ends in ((-a, 0), (0, a)))
        return 2 * sum(halves) / (a * b) ** 2

    exact = [2 * s * a * b * mean(x) for x, _, _ in places]
    assert error(jaxcq.harmonic(scene, 0.8, 1e-5).total, np.array(exact)[None, None]) < 1e-5


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
def test_a_segment_hears_itself_and_one_that_partly_covers_it():
    s = 2j * np.pi * 1.3
    receivers = [Segment((0, 0), (1, 0)), Segment((0.6, 0), (1.4, 0)), (0.3, 0)]
    scene = Scene(background=Material(1.0), sources=[Transducer(receivers[0])], receivers=receivers)

    def integral(density, *ends):
        pieces = itertools.pairwise(ends)
        return sum(quad(lambda r: density(r) * green_2d(s, abs(r)), *own, complex_func=True)[0] for own in pieces)

    shared = integral(lambda r: (min(1.4, 1 + r) - max(0.6, r)) / 0.8, -0.4, 0, 0.4, 0.6, 1.4)
    exact = 2 * s * np.array([integral(lambda r: 1 - abs(r), -1, 0, 1), shared, integral(lambda r: 1, -0.3, 0, 0.7)])
    assert error(jaxcq.harmonic(scene, 1.3, 1e-6).total, exact[None, None]) < 1e-6


SENDER, HEARER = CircularArc((-1.0, -0.5), (-1.15, 0), (-1.0, 0.5)), Segment((0.9, -0.4), (0.8, 0.6))


@pytest.fixture(scope="module")
def model():
    sources = [Transducer(SENDER, PULSE), Transducer(HEARER, PULSE), PlaneWave((0.8, 0.6), PULSE)]
    return jaxcq.Model(small_scene(DISC, sources=sources, receivers=[HEARER, SENDER, (0.2, 0.1)]), 1e-5)


def test_transducers_beside_a_disc_are_means_of_the_series_and_may_be_swapped(model):
    s, (sent, sent_weights), (heard, heard_weights) = (
        np.array([0.2 + 3j]),
        *(mean_by_gauss(own, 12) for own in (SENDER, HEARER)),
    )
    points = model.scene.replace(
        sources=[*map(PointSource, sent), PlaneWave((0.8, 0.6))], receivers=[*heard, (0.2, 0.1)]
    )
    of_points = disc_series.response(points, s, orders=60)[0]
    of_sender = 2 * s * SENDER._measure * sent_weights @ of_points[:-1]
    found = np.asarray(model.response(model.scene.materials, s))[0]
    expected = [of_sender[:-1] @ heard_weights, of_sender[-1], of_points[-1, :-1] @ heard_weights]
    assert [found[0, 0], found[0, 2], found[2, 0]] == pytest.approx(expected, rel=1e-5)
    assert found[0, 0] / SENDER._measure == pytest.approx(found[1, 1] / HEARER._measure, rel=1e-12)


@pytest.mark.slow
def test_transducers_are_differentiable_in_the_materials(model):
    materials = model.scene.materials
    change = materials.replace(speed=[0.3, -0.2], density=[0.5, 0.4])

    def at(step):
        return model(jax.tree.map(lambda value, slope: value + step * slope, materials, change))

    assert error(jax.jvp(model, (materials,), (change,))[1], (at(1e-5) - at(-1e-5)) / 2e-5) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("wall", [False, True])
def test_sources_on_an_interface_are_reciprocal_to_receivers_there(wall):
    disc = (
        Region("disc", Circle((0, 0), 0.6), boundary="hard")
        if wall
        else dataclasses.replace(DISC, shape=Circle((0, 0), 0.6))
    )
    on_rim = [0.6 * np.array([np.cos(angle), np.sin(angle)]) for angle in (0.3, 0.7, 1.2)]
    face, far = CircularArc(*on_rim), [(1.2, 0.3), (-0.9, -0.5)]
    scene = small_scene(disc, sources=[PointSource(on_rim[0]), Transducer(face)], receivers=far)
    s, (nodes, weights) = np.array([2j * np.pi * 0.9]), mean_by_gauss(face, 12)
    swapped = scene.replace(sources=list(map(PointSource, far)), receivers=(1 + 1e-9) * np.array([on_rim[0], *nodes]))
    back = disc_series.response(swapped, s, orders=80)[0]
    exact = np.stack([back[:, 0], 2 * s * face._measure * back[:, 1:] @ weights])
    assert error(jaxcq.harmonic(scene, 0.9, 1e-5).total.swapaxes(0, 1), exact[:, None]) < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_piston_in_a_hard_wall_sends_twice_its_free_field(dimension):
    face = Segment((-0.4, 0), (0.4, 0)) if dimension == 2 else Disc((0, 0, 0), (0, 0, 1), 0.4)
    baffle = Region("baffle", jaxcq.Layer(max=0.0), boundary="hard")
    tolerance, above = (1e-5 if dimension == 2 else 1e-2), (0,) * (dimension - 1) + (0.5,)
    free = small_scene(sources=[Transducer(face, Ricker(0.3, 4.0))], receivers=[face, above], time=Time(7.0, 50))
    found = jaxcq.simulate(free.replace(regions=[baffle]), tolerance).total
    assert error(found, 2 * jaxcq.simulate(free, tolerance / 10).total) < tolerance


@pytest.mark.slow
def test_a_source_on_an_interface_or_a_corner_that_parts_nothing_has_its_free_field_even_along_it():
    sources = [PointSource((0.1, 1)), PointSource((1, 1)), Transducer(Segment((-0.5, 1), (0.3, 1)))]
    free = small_scene(sources=sources, receivers=[(0.7, 1), Segment((-0.9, 1), (-0.2, 1)), (1, 0), (0, 0), (0, 2)])
    same = Region("same", Box((-1, -1), (1, 1)), Material(1.0))
    found, exact = (jaxcq.harmonic(own, 0.6, 1e-5).total.swapaxes(0, 1) for own in (free.replace(regions=[same]), free))
    assert error(found, exact) < 1e-5


@pytest.mark.parametrize("aim", [{"direction": (1.0, 2.0)}, {"focus": (0.5, 3.0)}])
def test_an_array_s_pulses_arrive_together_where_it_aims(aim):
    array = SourceArray(jaxcq.points_on_line((-1, 0), (1, 0.2), 5), PULSE, **aim)
    scene = small_scene(background=Material(2.0), sources=[array], receivers=[(0, 1)])
    target = aim.get("focus", 1e7 * np.array([1.0, 2.0]))
    delays = jaxcq.scene.layout_of(scene).delays
    assert (
        delays.min() == 0 and np.ptp(delays + np.linalg.norm(np.subtract(array.positions, target), axis=1) / 2) < 1e-6
    )
    faster = scene.with_materials(scene.materials.replace(speed=[3.0]))
    assert jaxcq.scene.layout_of(faster).delays == pytest.approx(delays)


def test_each_element_may_have_its_own_signal_even_a_silent_one():
    places = np.array([(0, 0, 0), (1, 0, 0), (0, 2, 0)])
    signals = [PULSE, Ricker(0.7, 3.0, -0.01), jaxcq.Samples([0.0, 0.0], 0.1)]
    array = SourceArray(places, signals=signals, delays=(0.5, 0, 1), weights=(2, 3, 1))
    scene = small_scene(sources=[PointSource(places[1], PULSE), array], receivers=[(1.0, 1.0, 1.0)])
    times, r = scene.time.values, np.linalg.norm(places - 1, axis=1)
    sent = zip(array.weights, signals, array.delays, r, strict=True)
    exact = [PULSE(times - r[1]) / r[1], sum(w * g(times - delay - own) / own for w, g, delay, own in sent)]
    model = jaxcq.Model(scene, 1e-6)
    for found in (model(scene.materials), model(scene.materials, signals=scene.signals)):
        assert error(found, np.array(exact)[..., None] / (4 * np.pi)) < 1e-6
    assert model.response(scene.materials, [1j]).shape == (1, 2, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "material", "series"),
    [
        (Circle((0, 0), 0.6), Material(2.0, 3.0), disc_series),
        (Circle((0, 0), 0.6), Material(1.001, 1.0), disc_series),
        (Sphere((0, 0, 0), 0.5), Material(1.5, 2.0), sphere_series),
    ],
    ids=["disc", "faint disc", "sphere"],
)
def test_a_monostatic_echo_meets_the_tolerance_beside_itself(shape, material, series):
    place = np.array([-1.6, 0.3, 0.2])[: shape.dimension]
    beside = place + 0.02
    pulse = Ricker(0.4 if shape.dimension == 2 else 0.2, 7.0)
    scene = small_scene(
        Region("target", shape, material),
        sources=[PointSource(place, pulse)],
        receivers=[place, beside],
        time=Time(16, 80),
    )
    result = jaxcq.simulate(scene, 1e-4, field="scattered")
    exact = bromwich.traces(scene, lambda own, s: series.response(own, s, orders=30, scattered=True), 2.5, lead=4.0)
    assert error(result.scattered, exact) < 1e-4
    assert not result.incident[..., 0].any() and np.abs(result.incident).max() > 10 * np.abs(exact).max()
    assert "lies on receiver 'r0'" in jaxcq.plan(scene, 1e-2).notes[-1]


@pytest.mark.parametrize(
    ("sources", "receivers", "message"),
    [
        ([Transducer(Segment((0, 0), (2, 0)))], [(3, 3)], "Source 's0' crosses an interface"),
        ([PointSource((3, 3))], [Segment((0, 1), (2, 1))], "Receiver 'r0' crosses an interface, or lies on one only"),
        ([PointSource((1, 0))], [(1, 0)], "lies on receiver 'r0' and on an interface"),
        ([PointSource((5, 0.5))], [(3, 3)], "lies on region 'air', which is soft"),
    ],
)
def test_what_cannot_lie_where_it_does_is_refused(sources, receivers, message):
    regions = Region("block", Box((-1, -1), (1, 1)), Material(2.0)), Region("air", Box((5, 0), (6, 1)), boundary="soft")
    with pytest.raises(jaxcq.SceneError, match=message):
        small_scene(*regions, sources=sources, receivers=receivers)


@pytest.mark.slow
def test_a_faint_echo_is_written_and_fitted_as_the_scattered_field(as_users_run_it):
    def scene_with(speed):
        disc = dataclasses.replace(DISC, material=Material(speed))
        return small_scene(disc, sources=[PointSource((-1.1, 0.7), PULSE)], receivers=[(-1.1, 0.7), (-1.1, 0.69)])

    truth = scene_with(1.002)
    jaxcq.save_scene(truth, "truth.toml")
    jaxcq.save_scene(scene_with(1.01), "guess.toml")
    assert "use --field scattered" in as_users_run_it("run", "truth.toml", "--tolerance", 1e-3)[2]
    assert as_users_run_it("run", "truth.toml", "--tolerance", 1e-3, "--field", "scattered", "--out", ".")[0] == 0
    exact = bromwich.traces(truth, lambda own, s: disc_series.response(own, s, orders=30, scattered=True), 2.5, 4.0)
    assert error(read_traces("traces.csv", 1), exact) < 1e-3

    flags = "--data", "traces.csv", "--field", "scattered", "--tolerance", 1e-3, "--out", "fit"
    assert as_users_run_it("invert", "guess.toml", "--fit", "speed", *flags)[0] == 0
    assert jaxcq.load_scene("fit/fitted.toml").regions[0].material.speed - 1 == pytest.approx(0.002, rel=1e-3)
