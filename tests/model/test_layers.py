"""Layers, rooms and screens, beside images, reflection coefficients and series."""

import jax
import numpy as np
import pytest
from scipy.special import iv, ivp, kv, kvp

import jaxcq
from experiments.validation.exact import bromwich, strip
from experiments.validation.exact.free_space import green_2d, green_3d
from jaxcq import Box, Circle, Layer, Material, PlaneWave, PointSource, Region, Ricker, Scene, Segment, Time, Wall

from ..helpers import PULSE, REFERENCE, error, read_traces, small_scene, solid_scene, solve


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
@pytest.mark.parametrize("name", ["seabed", "room"])
def test_the_reference_scenes_meet_their_tolerance(as_users_run_it, name, tolerance):
    status, _, messages = as_users_run_it("run", REFERENCE / f"{name}.toml", "--out", ".", "--tolerance", tolerance)
    assert status == 0 and "warning" not in messages
    assert error(read_traces("traces.csv", 1), read_traces(REFERENCE / f"{name}.csv", 1)) < tolerance


def mirrored(points):
    return np.array(points) * ([1] * (np.shape(points)[-1] - 1) + [-1])


@pytest.mark.parametrize(("boundary", "sign"), [("soft", -1), pytest.param("hard", 1, marks=pytest.mark.slow)])
def test_a_disc_under_a_plane_is_two_discs(boundary, sign):
    disc, source = Region("disc", Circle((0.1, -0.9), 0.5), Material(0.7, 2.0)), (-1.0, -0.4)
    scene = small_scene(
        disc,
        Region("lid", Layer(min=0), boundary=boundary),
        sources=[PointSource(source, PULSE)],
        receivers=[(1.2, -0.3), (0, -1)],
    )
    pair = jaxcq.SourceArray([source, mirrored(source)], PULSE, weights=(1, sign))
    images = scene.replace(regions=jaxcq.repeated_regions(disc, [(0, 0), (0, 1.8)]), sources=[pair])
    assert error(solve(scene, 1e-4), solve(images, 1e-5)) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [2, 3])
def test_an_object_across_a_face_is_as_if_the_layer_were_cut_by_hand(dimension):
    """In 3D the two sides of the face are alike, so that it changes nothing."""
    if dimension == 2:
        mine, sand, tolerance = Region("mine", Circle((0, 0), 0.5), Material(2.0, 3.0)), Material(1.2, 1.7), 1e-4
        around = [(-7, -7), (7, -7), (7, 0), (0.5, 0), jaxcq.Arc((0, -0.5), (-0.5, 0)), (-7, 0)]
        scene = small_scene(mine, Region("sand", Layer(max=0), sand), sources=[PointSource((-1.1, 0.7), PULSE)])
        by_hand = scene.replace(regions=[mine, Region("sand", jaxcq.Outline(around), sand)])
    else:
        mine, tolerance = Region("mine", Box((-0.4, -0.3, -0.3), (0.4, 0.3, 0.2)), Material(2.0, 3.0)), 1e-2
        by_hand = solid_scene(mine, sources=[PointSource((-1.1, 0.7, 0.4), Ricker(0.1, 11.0))], time=Time(14, 40))
        scene = by_hand.replace(regions=[mine, Region("same", Layer(max=0), Material(1.0))])
    assert error(jaxcq.simulate(scene, tolerance).total, jaxcq.simulate(by_hand, tolerance / 10).total) < tolerance


def through_a_slab(s, sigma, density, thickness, sine=0.0):
    """The field just behind it over the incident one just before it, in a background of unit speed and density."""
    outside, inside = s * np.sqrt(1 - sine**2), sigma * np.sqrt(1 - (sine * s / sigma) ** 2)
    ratio = inside / (density * outside)
    return 1 / (np.cosh(inside * thickness) + (ratio + 1 / ratio) / 2 * np.sinh(inside * thickness))


@pytest.mark.slow
@pytest.mark.parametrize("sine", [0.0, 0.4])
def test_a_plane_wave_crosses_a_slab_in_time_and_in_a_steady_state(sine):
    cosine, slab = np.sqrt(1 - sine**2), Region("slab", Layer(0, 0.7), Material(1.5, 2.0))
    scene = small_scene(slab, sources=[PlaneWave((sine, cosine), PULSE)], receivers=[(0, 1.0)])

    def exact(_, s):
        return (through_a_slab(s, s / 1.5, 2.0, 0.7, sine) * np.exp(-s * cosine * 0.3))[:, None, None]

    assert error(jaxcq.simulate(scene, 1e-4).total, bromwich.traces(scene, exact, 2.5, lead=2.0)) < 1e-4
    assert error(jaxcq.harmonic(scene, [0.3, 1.0], 1e-4).total, exact(None, 2j * np.pi * np.array([0.3, 1.0]))) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("power", [1.0, 1.6])
def test_a_slab_takes_the_stated_decibels_and_lets_nothing_through_early(power):
    lossy = Material(1.0, attenuation=1.5, reference_frequency=1.0, power=power)
    scene = small_scene(
        Region("slab", Layer(0, 2), lossy),
        sources=[PlaneWave((0, 1), Ricker(1.0, 2.0))],
        receivers=[(0, 2.5)],
        time=Time(6.5, 130),
    )
    frequencies = np.array([0.5, 1.0, 2.0])
    loss = -20 * np.log10(np.abs(jaxcq.harmonic(scene, frequencies, 1e-3).total[:, 0, 0]))
    assert loss == pytest.approx(2 * 1.5 * frequencies**power, rel=1e-2)  # the faces reflect a little too
    trace = jaxcq.simulate(scene, 1e-4).total[0, :, 0]
    assert np.abs(trace[scene.time.values < 2.5]).max() < 1e-4 * np.abs(trace).max()
    assert scene.time.values[trace.argmax()] == pytest.approx(4.5, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("dimension", "tolerance"), [(2, 1e-3), (2, 1e-6), (3, 1e-2)])
@pytest.mark.parametrize(("boundary", "sign"), [("soft", -1), ("hard", 1)])
def test_a_steady_state_over_a_plane_is_that_of_the_image(dimension, tolerance, boundary, sign):
    source, receivers = np.array([0, 0, 0.3])[-dimension:], np.array([(0, 0.5, 0.2), (0.2, -0.3, 0.6)])[:, -dimension:]
    floor = Region("floor", Layer(max=0), boundary=boundary)
    scene = Scene(background=Material(1.0), regions=[floor], sources=[PointSource(source)], receivers=receivers)
    green, s = green_2d if dimension == 2 else green_3d, 2j * np.pi * 0.6
    direct, image = (green(s, np.linalg.norm(receivers - own, axis=1)) for own in (source, mirrored(source)))
    assert error(jaxcq.harmonic(scene, 0.6, tolerance).total, (direct + sign * image)[None, None]) < tolerance


@pytest.mark.slow
def test_a_layered_model_has_derivatives_and_a_response_and_refuses_speeds_that_would_hear_the_cut():
    scene = small_scene(
        Region("slab", Layer(0, 0.7), Material(1.5, 2.0)), sources=[PlaneWave((0, 1), PULSE)], receivers=[(0, 1.0)]
    )
    model, materials = jaxcq.Model(scene, 1e-3), scene.materials

    def exact(speed):
        return bromwich.traces(
            scene, lambda _, s: (through_a_slab(s, s / speed, 2.0, 0.7) * np.exp(-0.3 * s))[:, None, None], 2.5, 2.0
        )

    assert error(model.jacobian(materials).speed[..., 1], (exact(1.5 + 1e-5) - exact(1.5 - 1e-5)) / 2e-5) < 1e-3
    assert model.response(materials, [3j])[0, 0, 0] == pytest.approx(
        through_a_slab(3j, 2j, 2.0, 0.7) * np.exp(-0.9j), rel=1e-3
    )
    slope = jax.jit(jax.grad(lambda own: model.response(own, np.array([2j]))[0, 0, 0].real))(materials).speed[1]
    ends = [(through_a_slab(2j, 2j / speed, 2.0, 0.7) * np.exp(-0.6j)).real for speed in (1.5 - 1e-5, 1.5 + 1e-5)]
    assert slope == pytest.approx(np.diff(ends)[0] / 2e-5, abs=1e-3)
    with pytest.raises(jaxcq.PlanError, match="ends of the layers could be heard"):
        model(materials.replace(speed=[1.0, 1.8]))
    with pytest.raises(jaxcq.PlanError, match="cannot be traced"):
        jax.jit(lambda s: model.response(materials, s))(np.array([3j]))


@pytest.mark.parametrize(
    ("layers", "direction", "message"),
    [
        ([Layer(0, 2), Layer(min=1)], (0, 1), "Layers 'l0' and 'l1' overlap"),
        ([Layer(max=0)], (0, 1), "comes out of it"),
        ([Layer(0, 1)], (1, 0), "runs along the layer 'l0'"),
        ([Layer(max=0)], (1, -0.5), "critical angle"),
    ],
)
def test_layers_that_cannot_be_are_refused(layers, direction, message):
    regions = [Region(f"l{k}", layer, Material(2.0)) for k, layer in enumerate(layers)]
    with pytest.raises(jaxcq.JaxcqError, match=message):
        jaxcq.plan(small_scene(*regions, sources=[PlaneWave(direction, PULSE)]), 1e-2)


@pytest.mark.parametrize(
    "wall",
    [
        Wall(impedance=0.8, mass=0.3, stiffness=2.0),
        *(pytest.param(Wall(own), marks=pytest.mark.slow) for own in ("soft", "hard")),
    ],
    ids=lambda wall: wall.boundary,
)
def test_a_round_room_has_the_modes_of_its_wall(wall):
    room, source, receiver, s = (
        Region("air", Circle((0, 0), 1.0), Material(1.0, 1.3)),
        0.5,
        0.7j,
        np.array([0.1 + 2j, 0.2 + 5j]),
    )
    scene = small_scene(
        room, background=wall, sources=[PointSource((source, 0), PULSE)], receivers=[(0, receiver.imag)]
    )
    model, n, z = jaxcq.Model(scene, 1e-5), np.arange(40), s[:, None]

    def exact(stiffness):
        admittance = {"soft": 1e30, "hard": 0}.get(wall.boundary, 1.3 / (0.8 + 0.3 * z + stiffness / z))
        echo = -(kvp(n, z) + admittance * kv(n, z)) / (ivp(n, z) + admittance * iv(n, z))
        modes = np.where(n, 2, 1) * echo * iv(n, z * source) * iv(n, z * abs(receiver)) * np.cos(n * np.pi / 2)
        return 1.3 * (green_2d(s, abs(receiver - source)) + modes.sum(axis=1) / (2 * np.pi))[:, None, None]

    assert error(model.response(scene.materials, s), exact(2.0)) < 1e-5
    if wall.stiffness:
        assert error(model.response(scene.materials.replace(stiffness=[2.5, 0]), s), exact(2.5)) < 1e-5
        with pytest.raises(jaxcq.PlanError, match="heavier or softer"):
            model(scene.materials.replace(stiffness=[1.0, 0]))


@pytest.mark.parametrize("boundary", [pytest.param("soft", marks=pytest.mark.slow), "hard"])
def test_a_strip_scatters_as_mathieu_s_functions_say(boundary):
    points, angle = np.array([(1.3, 0.4), (-0.5, -0.8), (0.2, 0.05), (-1.05, 0.01)]), 1.1
    screen = Region("strip", Segment((-1, 0), (1, 0)), boundary=boundary)
    scene = Scene(
        background=Material(1.0),
        regions=[screen],
        sources=[PlaneWave((np.cos(angle), np.sin(angle)))],
        receivers=points,
    )
    found = jaxcq.harmonic(scene, 0.7, 1e-6)
    exact = strip.scattered(1.0, boundary == "soft", 2 * np.pi * 0.7, angle, points)
    assert error(found.total, found.incident + exact) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("boundary", ["soft", "hard"])
def test_a_small_circular_screen_has_rayleigh_s_echo(boundary):
    """At normal incidence its far field is `-2 a / pi` if it is soft, and `2 k^2 a^3 / (3 pi)` if it is hard."""
    screen, k = Region("disc", jaxcq.Disc((0, 0, 0), (1, 2, 2), 1.0), boundary=boundary), 0.02
    scene = Scene(background=Material(1.0), regions=[screen], sources=[PlaneWave((1, 2, 2))], receivers=[(5, 0, 0)])
    echo = jaxcq.far_field(scene, k / (2 * np.pi), 4, 1e-2).backscatter[0, 0]
    assert abs(echo) == pytest.approx(2 / np.pi if boundary == "soft" else 2 * k**2 / (3 * np.pi), rel=1e-2)


@pytest.mark.parametrize(
    ("screen", "receiver", "message"),
    [
        (Segment((0, 0), (2, 0)), (3, 3), "touches or crosses an interface"),
        (Segment((1, 0), (2, 0)), (3, 3), "touches or crosses an interface"),
        (Segment((2, 0), (4, 0)), (3, 0), "a hard screen whose two sides differ"),
    ],
)
def test_screens_that_cannot_be_are_refused(screen, receiver, message):
    with pytest.raises(jaxcq.SceneError, match=message):
        small_scene(
            Region("block", Box((-1, -1), (1, 1)), Material(2.0)),
            Region("crack", screen, boundary="hard"),
            receivers=[receiver],
        )


@pytest.mark.slow
def test_a_room_with_a_screen_is_differentiable_in_its_loss_and_its_wall():
    air = Region("air", Circle((0, 0), 1.5), Material(1.0, attenuation=0.8, reference_frequency=0.4, power=1.4))
    screen = Region("screen", Segment((0.3, -0.4), (0.4, 0.5)), boundary="soft")
    wall = Wall(impedance=2.0, mass=0.3, stiffness=1.0)
    scene = small_scene(air, screen, background=wall, sources=[PointSource((-0.8, 0.2), PULSE)])
    model, materials = jaxcq.Model(scene, 1e-2), scene.materials
    change = jax.tree.map(lambda values: values * np.random.default_rng(0).normal(size=3), materials)

    def at(step):
        return model(jax.tree.map(lambda value, slope: value + step * slope, materials, change))

    assert error(jax.jvp(model, (materials,), (change,))[1], (at(1e-5) - at(-1e-5)) / 2e-5) < 1e-6
