"""Fits that move outlines, and the traced derivatives that they and large fits use."""

import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.optimize import minimize

import jaxcq
from experiments.inversion import outlines
from experiments.validation.exact import disc_series, sphere_series
from jaxcq import Box, Circle, DataError, FitWarning, Material, Region, SceneError, inverse
from jaxcq.geometry import boundary_of, free_form
from jaxcq.inverse import FrequencyData, Parameter, TimeData, _predictor
from jaxcq.inverse._constraints import constrained_step
from jaxcq.inverse._gaps import Gaps
from jaxcq.kinds import Tracing
from jaxcq.model import Padding, TracedModel, _batch_slopes, _linearised
from jaxcq.planning import Request
from jaxcq.scene import materials_of
from jaxcq.solve import solve_with_slopes

from ..helpers import DISC, LEFT, PULSE, RIGHT, small_scene, solid_scene

FREQUENCIES = np.array([0.15, 0.4, 0.8])
S = 2j * np.pi * FREQUENCIES
FLUID = Material(0.8, 1.0)


def ringed(*regions):
    return jaxcq.Scene(
        background=Material(1.0),
        regions=regions,
        sources=[jaxcq.PointSource(place) for place in jaxcq.points_on_ring((0, 0), 2.5, 4, angle=10)],
        receivers=jaxcq.points_on_ring((0, 0), 2.5, 16),
        solver=jaxcq.Solver(tolerance=1e-2),
    )


def measured(scene, noise=0.0):
    echoes, rng = jaxcq.harmonic(scene, FREQUENCIES, 1e-4).scattered, np.random.default_rng(0)
    errors = noise * np.abs(echoes).max() * (rng.normal(size=echoes.shape) + 1j * rng.normal(size=echoes.shape))
    return FrequencyData(echoes + errors, S, field="scattered")


def test_a_free_outline_finds_an_ellipse_within_its_band_and_resumes(tmp_path):
    data = measured(ringed(Region("blob", jaxcq.Ellipse((0.1, 0), (0.7, 0.45)), FLUID)), noise=0.01)
    start = ringed(Region("blob", Circle((-0.1, 0.1), 0.45), Material(0.87)))
    with pytest.warns(FitWarning, match="did not converge"):
        stopped = inverse.fit(start, data, ["shape", "speed"], max_iterations=1, checkpoint=tmp_path)
    programs = solve_with_slopes._cache_size()
    fit = inverse.fit(start, data, ["shape", "speed"], checkpoint=tmp_path)
    assert fit.history[: len(stopped.history)] == stopped.history
    assert solve_with_slopes._cache_size() - programs <= 1 < len(fit.history) - len(stopped.history)

    assert fit.converged and fit.names == ("speed of blob",) and fit.values == pytest.approx([0.8], rel=0.01)
    outline = fit.outlines["blob"]
    scaled = (outline.points - (0.1, 0)) / (0.7, 0.45)
    misses = np.abs(np.sum(scaled**2, axis=1) - 1) / np.linalg.norm(2 * scaled / (0.7, 0.45), axis=1)
    assert misses.max() < 0.04 and 0.2 < np.sqrt(np.mean((misses / outline.standard_errors) ** 2)) < 2

    fit.save(tmp_path)
    assert jaxcq.load_scene(tmp_path / "fitted.toml") == fit.scene and "outline of blob" in fit.summary()
    table = np.loadtxt(tmp_path / "outlines.csv", delimiter=",", skiprows=1, usecols=range(1, 6))
    assert table[:, 4] == pytest.approx(outline.standard_errors)
    assert json.loads((tmp_path / "fit.json").read_text())["format_version"] == 1


@pytest.mark.slow
def test_a_random_outline_from_traces():
    case = outlines.flat_case(3)
    fit, error, covered = outlines.recover(case)
    assert fit.converged and error < 0.05 and covered > 0.7 and fit.values == pytest.approx([case.speed], rel=0.01)


@pytest.mark.slow
def test_a_free_surface_from_a_sphere():
    case = outlines.solid_case(0)
    fit, error, _ = outlines.recover(case)
    assert fit.converged and error < 0.05 and fit.values == pytest.approx([case.speed], rel=0.01)


@pytest.mark.slow
def test_touching_discs_shift_and_turn_as_one_body():
    def pair(centre, degrees):
        beside = np.add(centre, 0.7 * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]))
        return ringed(
            Region("large", Circle(centre, 0.45), FLUID), Region("small", Circle(beside, 0.25), Material(0.6))
        )

    fit = inverse.fit(pair((0, 0), 0), measured(pair((0.06, -0.04), 12)), ["position", "angle"], cutoffs=[])
    assert fit.names == ("position x of large+small", "position y of large+small", "angle of large+small")
    assert np.all(np.abs(fit.values - [0.06, -0.04, 12]) < [1e-3, 1e-3, 0.1])
    large, small = (region.shape for region in fit.scene.regions)
    assert np.linalg.norm(np.subtract(large.center, small.center)) == pytest.approx(0.7, abs=1e-12)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxcq.FitWarning")
def test_a_disc_that_would_grow_into_another_stops_short_of_it():
    fixed = Region("fixed", Circle((0.75, 0), 0.2), Material(0.98))
    data = measured(ringed(Region("growing", Circle((0, 0), 0.62), FLUID)))
    start = ringed(Region("growing", Circle((0, 0.1), 0.4), FLUID), fixed)
    fit = inverse.fit(start, data, [Parameter(own, "growing") for own in ("radius", "center")])
    circle = fit.scene.regions[0].shape
    assert fit.converged and 0 < np.linalg.norm(np.subtract(circle.center, (0.75, 0))) - 0.2 - circle.radius < 0.01
    assert circle.center[0] < -0.01 and abs(circle.center[1]) < 2e-3  # it has slid along the other


@pytest.mark.slow
def test_the_depth_of_a_layer():
    def seabed(depth):
        sources = [jaxcq.PointSource((0, 0.5), PULSE)]
        return small_scene(
            Region("bed", jaxcq.Layer(max=depth), Material(1.3, 2.0)), sources=sources, receivers=[(0.4, 0.5)]
        )

    fit = inverse.fit(seabed(-0.5), TimeData(jaxcq.simulate(seabed(-0.62), 1e-4).total), "depth", tolerance=1e-3)
    assert fit.names == ("top of bed",) and fit.values == pytest.approx([-0.62], abs=1e-3)


@pytest.mark.slow
def test_the_radius_of_a_body_of_revolution():
    def ball(radius):
        return solid_scene(Region("ball", jaxcq.Sphere((0, 0, 0), radius), FLUID)).replace(
            solver=jaxcq.Solver(tolerance=1e-3)
        )

    fit = inverse.fit(ball(0.5), FrequencyData(sphere_series.response(ball(0.6), S), S), "radius", cutoffs=[])
    assert fit.values == pytest.approx([0.6], abs=1e-3)


@pytest.mark.slow
def test_a_cross_point_that_is_too_singular_for_the_traces_moves_exactly():
    cells = jaxcq.cell_regions((-0.5, -0.5), (0.5, 0.5), np.full((2, 2), 0.9), [[1, 6], [6, 1]])
    start = ringed(*cells)
    vertices = np.array(start.geometry.vertices)
    vertices[np.abs(vertices).sum(axis=1) == 0] = 0.03, -0.02
    data = measured(start.with_geometry(start.geometry.replace(vertices=vertices)))
    with pytest.warns(FitWarning, match="did not converge"):
        fit = inverse.fit(start, data, "vertices", cutoffs=[], max_iterations=1)
    assert fit.relative_residual < fit.history[0]["relative_residual"] / 3


@pytest.mark.slow
@pytest.mark.parametrize("second", [{"material": Material(0.65)}, {"boundary": "soft"}], ids=["fluid", "obstacle"])
def test_objects_are_found_without_any_region(second):
    truth = ringed(Region("a", Circle((-0.5, 0.2), 0.45), FLUID), Region("b", Circle((0.7, -0.4), 0.2), **second))
    fit = inverse.fit(ringed(), measured(truth, noise=0.002), ["center", "radius", "speed"])
    found = sorted(fit.scene.regions, key=lambda region: region.shape.center)
    assert [region.boundary for region in found] == [None, second.get("boundary")]
    for region, true in zip(found, truth.regions, strict=True):
        assert [*region.shape.center, region.shape.radius] == pytest.approx(
            [*true.shape.center, true.shape.radius], abs=0.02
        )


@pytest.mark.slow
def test_mere_noise_holds_no_object():
    noise = np.random.default_rng(0).normal(size=(3, 4, 16)) * 1e-3 + 0j
    with pytest.raises(DataError, match="no object was found"):
        inverse.fit(ringed(), FrequencyData(noise, S, field="scattered"), ["shape", "speed"])


def lossy_arrays():
    lossy = dataclasses.replace(DISC, material=Material(0.7, 2.0, quality=20.0, reference_frequency=0.4))
    array = jaxcq.SourceArray([(-1.1, 0.7), (0.0, 0.2)], PULSE, delays=[0.0, 0.3])
    return small_scene(lossy, sources=[jaxcq.PlaneWave((0.8, 0.6), PULSE), array])


@pytest.mark.parametrize("method", ["dense", pytest.param("compressed", marks=pytest.mark.slow)])
def test_traced_derivatives_by_materials_are_the_models_also_padded_and_in_pieces(method, monkeypatch):
    scene = lossy_arrays().replace(solver=jaxcq.Solver(tolerance=1e-3, method=method))
    jacobian = jaxcq.Model(scene).jacobian(scene.materials)
    expected = np.concatenate([jacobian.speed, jacobian.density, jacobian.quality[..., 1:]], axis=3)
    tangents = {"speed": np.eye(5)[:2], "density": np.eye(5)[2:4], "quality": np.outer([0, 1], np.eye(5)[4])}
    request = dataclasses.replace(Request.of(scene, None), tracing=Tracing())
    monkeypatch.setattr(_batch_slopes, "_MOST_HELD_BYTES", 0)
    monkeypatch.setattr(_batch_slopes, "_MANY_VALUES", 0)
    monkeypatch.setattr(_linearised, "_BLOCK_VALUES", 1)
    linearised = TracedModel.build(request, Padding.fresh()).linearise(materials_of(scene), tangents, None, "total")
    found = np.full_like(expected, np.nan)
    for source, receivers, derivatives in linearised.pieces():
        found[source, :, receivers] = linearised.in_time(request.times, derivatives[:, None])[0]
    assert np.all(np.abs(found - expected).max(axis=(0, 1, 2)) < 1e-3 * np.abs(expected).max(axis=(0, 1, 2)))


def test_a_fit_in_pieces_is_the_fit_of_the_whole(monkeypatch):
    data = disc_series.response(ringed(DISC), S) + 1e-3 * np.random.default_rng(0).normal(size=(3, 4, 16))
    start = ringed(dataclasses.replace(DISC, material=Material(0.75, 1.8)))
    arguments = start, FrequencyData(data, S), ["speed", "density"]
    whole = inverse.fit(*arguments, gain="each", cutoffs=[])
    monkeypatch.setattr(_predictor, "_LARGE_JACOBIAN", 0)
    monkeypatch.setattr(_linearised, "_BLOCK_VALUES", 100)
    in_pieces = inverse.fit(*arguments, gain="each", cutoffs=[])
    assert in_pieces.values == pytest.approx(whole.values, abs=1e-6)
    assert in_pieces.standard_errors == pytest.approx(whole.standard_errors, rel=1e-4)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32))
def test_a_step_among_gaps_is_the_least_of_its_quadratic_model(seed):
    rng = np.random.default_rng(seed)
    root, gradient, gaps = (
        rng.normal(size=(6, 4)),
        rng.normal(size=4),
        Gaps(rng.normal(size=(7, 4)), rng.uniform(0, 0.1, 7)),
    )
    matrix, bounds = root.T @ root, np.full(4, 1e3)

    def cost(step):
        return step @ (gradient + matrix @ step / 2)

    step = constrained_step(matrix, gradient, -bounds, bounds, gaps)
    limits = {"type": "ineq", "fun": lambda own: gaps.room - gaps.closing @ own}
    assert np.all(gaps.closing @ step <= gaps.room + 1e-9)
    assert cost(step) == pytest.approx(minimize(cost, np.zeros(4), constraints=limits, tol=1e-12).fun, abs=1e-7)


@pytest.mark.parametrize(
    "shape", [jaxcq.Ellipse((0.1, 0), (0.7, 0.5), 20), jaxcq.Ellipsoid((0.1, 0, 0), (0.6, 0.5, 0.45))]
)
def test_a_free_form_starts_as_its_shape_and_its_modes_sweep_its_volume(shape):
    form = free_form(shape, 3)
    amplitudes, direction = 0.1 * np.random.default_rng(0).uniform(-1, 1, (2, len(form.orders)))
    start, given = boundary_of(form.shape(0 * amplitudes)), boundary_of(shape)
    assert start.volume == pytest.approx(given.volume, rel=1e-2) and start.centroid == pytest.approx(
        given.centroid, abs=1e-3
    )
    points, normals, measures = boundary_of(form.shape(amplitudes))
    swept = np.einsum("p,pd,pdm,m->", measures, normals, form.velocities(amplitudes, points), direction)
    after, before = (boundary_of(form.shape(amplitudes + h * direction)).volume for h in (1e-3, -1e-3))
    assert swept == pytest.approx((after - before) / 2e-3, rel=1e-2)


RING = jaxcq.Polygon([(-1, -1), (1, -1), (1, 1), (-1, 1)], holes=[[(-0.5, -0.5), (0.5, -0.5), (0, 0.5)]])


@pytest.mark.parametrize(
    ("regions", "parameters", "message"),
    [
        ([LEFT, RIGHT], lambda: "shape", "'left' shares an interface with 'right'"),
        ([DISC], lambda: ["shape", "center"], "also sets its place"),
        ([Region("box", Box((0, 0), (1, 1)), FLUID)], lambda: ["vertices", "position"], "also sets its place"),
        ([Region("ring", RING, FLUID)], lambda: "shape", "The shape of 'ring' cannot be free.*several loops"),
        ([DISC], lambda: Parameter("shape", tied=True), "neither tied nor bounded"),
        ([DISC], lambda: Parameter("speed", order=3), "'order' is for a free 'shape'"),
        ([DISC], lambda: "depth", "No free region has a depth"),
    ],
)
def test_shapes_that_cannot_be_fitted_are_refused(regions, parameters, message):
    with pytest.raises(SceneError, match=message):
        inverse.fit(ringed(*regions), FrequencyData(np.ones((3, 4, 16), complex), S), parameters())
