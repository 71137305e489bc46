"""Fits to the series for two nested discs. Most share one plan, and so one compilation."""

import json
import shutil

import numpy as np
import optax
import pytest

import jaxcq
from experiments.inversion import coverage, optax_loop
from experiments.inversion.coverage import TRUTH, discs
from experiments.validation.exact import disc_series
from jaxcq import Circle, DataError, FitWarning, Material, Region, SceneError, inverse
from jaxcq.inverse import FrequencyData, Parameter, TimeData

from ..helpers import DISC, LEFT, REFERENCE, RIGHT, small_scene, solve

BOTH = ["speed", "density"]
START = discs(1.1 * TRUTH)


@pytest.fixture(scope="module")
def clean():
    return disc_series.traces(discs(TRUTH), 3.5, 2.0)


def quick(data, parameters=BOTH, scene=START, **options):
    return inverse.fit(scene, data if isinstance(data, TimeData) else TimeData(data), parameters, cutoffs=[], **options)


@pytest.mark.parametrize("method", ["levenberg-marquardt", pytest.param("lbfgs", marks=pytest.mark.slow)])
def test_each_method_recovers_the_truth(clean, method):
    fit = quick(clean, method=method)
    assert fit.converged and fit.values == pytest.approx(TRUTH, rel=1e-3)
    assert fit.names == ("speed of shell", "speed of core", "density of shell", "density of core")
    assert fit.scene.regions[1].material.density == pytest.approx(fit.values[3])
    assert np.abs(fit.prediction - clean).max() < 1e-3


def test_a_users_optimiser_takes_its_own_steps(clean):
    with pytest.warns(FitWarning, match="did not converge"):
        history = quick(clean, method=optax.adam(0.01), max_iterations=10).history
    assert np.abs(np.log(history[1]["values"] / (1.1 * TRUTH))) == pytest.approx(0.01, rel=0.01)
    assert history[-1]["cost"] < history[0]["cost"] / 5


@pytest.mark.slow
def test_intervals_cover_the_truth():
    z = coverage.scores(30)
    assert 0.88 <= np.mean(np.abs(z) < 1.96) < 1 and 0.8 < z.std() < 1.25


def test_covariance_is_that_of_gauss_newton(clean):
    noise = 0.01 * np.random.default_rng(5).normal(size=clean.shape)
    fit = quick(TimeData(clean + noise, weights=1.0))
    columns = [disc_series.traces(discs(TRUTH + step), 3.5, 2.0) - clean for step in 1e-5 * np.eye(4)]
    jacobian = np.reshape(columns, (4, -1)) / 1e-5
    expected = 0.01**2 * np.linalg.inv(jacobian @ jacobian.T)
    deviations = np.sqrt(np.diag(expected))
    assert fit.standard_errors == pytest.approx(deviations, rel=0.2)
    assert fit.correlations == pytest.approx(expected / np.outer(deviations, deviations), abs=0.15)


def test_robust_misfits_masks_and_gaps_resist_outliers(clean):
    bad = np.random.default_rng(0).random(clean.shape) < 0.02
    spoilt = clean * (1 + 4 * bad)

    def miss(data, **options):
        return np.abs(quick(data, **options).values / TRUTH - 1).max()

    assert miss(spoilt) > 2e-2
    assert miss(spoilt, misfit=inverse.Huber()) < 5e-3 and miss(spoilt, misfit=inverse.Cauchy()) < 2e-3
    assert miss(TimeData(spoilt, mask=~bad)) < 1e-3 and miss(np.where(bad, np.nan, spoilt)) < 1e-3


@pytest.mark.parametrize(("factors", "kind"), [((1e3, 1e3), "shared"), ((-1, -1), "shared"), ((200, -0.01), "each")])
def test_data_of_another_size_are_not_just_converged_and_the_advice_works(clean, factors, kind):
    data = clean * np.array(factors)[:, None, None]
    bounded = [Parameter(key, bounds=(0.9 * TRUTH.min(), 1.2 * TRUTH.max())) for key in BOTH]
    with pytest.warns(FitWarning) as caught:
        fit = quick(data, bounded, max_iterations=8)
    advice = f'gain="{kind}" (--gain {kind})'
    assert fit.relative_residual > 0.5 and advice in fit.summary() and advice in str(caught[0].message)
    assert quick(data, gain=kind).values[:4] == pytest.approx(TRUTH, rel=1e-3)


@pytest.mark.slow
def test_a_fit_to_mere_noise_says_that_it_explains_little_and_blames_no_gain(clean):
    noisy = clean + 2 * clean.std(axis=(1, 2), keepdims=True) * np.random.default_rng(1).normal(size=clean.shape)
    with pytest.warns(FitWarning) as caught:
        fit = quick(noisy, Parameter("speed", ["shell"]))
    assert fit.converged and "explains little of the data" in fit.message and "gain" not in fit.message
    assert str(caught[0].message) == fit.message


def test_unknown_gains(clean):
    fit = quick(clean * np.array([-2e5, 0.03])[:, None, None], gain="each")
    assert fit.names[4:] == ("gain of s0", "gain of s1") and fit.values == pytest.approx([*TRUTH, -2e5, 0.03], rel=1e-3)


def test_a_bound_holds_and_is_reported(clean):
    with pytest.warns(FitWarning) as caught:
        fit = quick(
            clean,
            [
                "speed",
                Parameter("density", "shell"),
                Parameter("density", "core", bounds=(0.72, 0.9), logarithmic=False),
            ],
        )
    assert any("At a bound" in str(w.message) and "density of core" in str(w.message) for w in caught)
    assert fit.converged and fit.values[3] == pytest.approx(0.72)


@pytest.mark.filterwarnings("ignore:The residual is")
def test_penalties_pull_neighbours_together(clean):
    def jump(*penalties):
        speeds = quick(clean, penalties=penalties).values
        return np.log(speeds[1] / speeds[0])

    jumps = [jump(inverse.Smoothing(weight)) for weight in (1e-6, 1e-2, 1e-1)]
    assert (
        jumps[0] == pytest.approx(np.log(1.3 / 0.8), abs=1e-3) and jumps[0] > jumps[1] + 0.01 > jumps[2] + 0.02 > 0.05
    )
    assert abs(jump(inverse.TotalVariation(0.3))) < 2e-3  # a finite weight merges them, which smoothing never does


def test_a_fit_that_runs_out_says_so_and_resumes(clean, tmp_path):
    whole = quick(clean, method="lbfgs")
    with pytest.warns(FitWarning, match="did not converge in 3 iterations"):
        stopped = quick(clean, method="lbfgs", max_iterations=3, checkpoint=tmp_path)
    resumed = quick(clean, method="lbfgs", checkpoint=tmp_path)
    assert not stopped.converged and resumed.history[:4] == stopped.history
    assert len(resumed.history) == len(whole.history) and resumed.values == pytest.approx(whole.values, rel=1e-4)

    (path,) = tmp_path.iterdir()
    quick(2 * clean, gain="shared", checkpoint=tmp_path)
    assert len(list(tmp_path.iterdir())) == 2  # another problem keeps to its own file
    for text, message in (("{", "damaged"), ('{"format_version": 2}', "Upgrade")):
        path.write_text(text)
        with pytest.raises(jaxcq.JaxcqError, match=message):
            quick(clean, method="lbfgs", checkpoint=tmp_path)


def test_a_stored_checkpoint_of_format_1_resumes(tmp_path):
    (stored,) = (REFERENCE.parent / "formats").glob("checkpoint-*.json")
    shutil.copy(stored, tmp_path)
    scene = jaxcq.load_scene(REFERENCE / "coated.toml")
    start = scene.with_materials(scene.materials.replace(quality=[np.inf, 40, np.inf]))
    fit = inverse.fit(
        start, inverse.load_traces(REFERENCE / "coated.csv", scene), "quality", cutoffs=[], checkpoint=tmp_path
    )
    assert fit.history[:2] == json.loads(stored.read_text())["history"] and len(list(tmp_path.iterdir())) == 1
    assert fit.values == pytest.approx([15.0], rel=1e-3)


def test_values_that_the_data_leave_open_are_named(clean):
    """A plane wave sees only ratios of densities."""
    with pytest.warns(
        FitWarning, match="do not determine: density of background, density of shell, density of core\\."
    ):
        fit = quick(TimeData(clean, mask=[[[1]], [[0]]]), ["speed", Parameter("density", background=True)])
    assert fit.values[:2] == pytest.approx(TRUTH[:2], rel=1e-3)
    assert np.all(np.isinf(fit.standard_errors[2:])) and np.all(fit.standard_errors[:2] < 1e-2)


@pytest.mark.slow
def test_continuation_and_new_plans_reach_a_far_speed_from_uneven_times():
    def disc(speed):
        wave, region = jaxcq.PlaneWave((1, 0), jaxcq.Ricker(0.8, 3.5)), Region("disc", DISC.shape, Material(speed))
        return small_scene(region, sources=[wave], time=jaxcq.Time(10.0, 500), solver=jaxcq.Solver(tolerance=1e-2))

    kept = np.sort(np.random.default_rng(0).choice(501, 200, replace=False))
    data = TimeData(disc_series.traces(disc(0.5), 5.0, 1.0)[:, kept], disc(0.5).time.values[kept])
    start = disc(1.25).replace(time=jaxcq.Time(1.0, 5))
    with pytest.warns(FitWarning, match="explains little"), pytest.warns(FitWarning, match="local minimum"):
        quick(data, "speed", start)
    assert inverse.fit(start, data).values == pytest.approx([0.5], rel=1e-3)


def test_frequency_data_with_tied_regions_and_a_complex_gain():
    s = 2j * np.pi * np.array([0.2, 0.4, 0.6])
    data = FrequencyData((1 - 2j) * disc_series.response(discs(np.array([0.8, 0.8, 1.6, 0.7])), s), s)
    fit = inverse.fit(
        discs(np.array([0.9, 1.0, 1.6, 0.7])), data, Parameter("speed", tied=True), gain="shared", tolerance=1e-2
    )
    assert fit.names[0] == "speed of shell+core" and fit.values == pytest.approx([0.8, 1, -2], rel=2e-3)


@pytest.mark.slow
def test_a_centre_and_a_radius():
    start = small_scene(Region("disc", Circle((0.11, -0.01), 0.59), DISC.material))
    fit = quick(disc_series.traces(small_scene(DISC), 2.8, 8.0), ["center", "radius"], start, tolerance=1e-3)
    assert [*fit.scene.regions[0].shape.center, fit.scene.regions[0].shape.radius] == pytest.approx(
        [0.1, 0, 0.6], abs=2e-4
    )


@pytest.mark.slow
def test_vertices_across_new_plans_with_a_side_that_bends():
    start = small_scene(LEFT, RIGHT)
    vertices = start.geometry.vertices + 0.05 * np.random.default_rng(0).normal(size=start.geometry.vertices.shape)
    data = solve(start.with_geometry(start.geometry.replace(vertices=vertices)), 1e-5)
    fit = quick(data, "vertices", start, tolerance=1e-3)
    assert fit.values == pytest.approx(np.ravel(vertices), abs=5e-3)


@pytest.mark.slow
def test_the_optax_template():
    materials = optax_loop.main()
    assert (materials.speed[1], materials.density[1]) == pytest.approx((0.7, 2.0), rel=1e-3)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (lambda u: TimeData(u[:, :5]), r"shape \(2, 5, 5\)"),
        (lambda u: TimeData(u * np.nan), "no usable samples"),
        (lambda u: TimeData(u, mask=False), "no usable samples"),
        (lambda u: TimeData(u, 1e-6 * np.arange(201)), "before any wave"),
        (lambda u: TimeData(u, np.arange(201.0)[::-1]), "do not increase"),
        (lambda u: TimeData(u, weights=-1), "not negative"),
        (lambda u: TimeData(u + np.inf), "infinite"),
        (lambda u: TimeData(u * 1j), "complex"),
    ],
)
def test_data_that_do_not_fit_are_refused(clean, data, message):
    with pytest.raises(DataError, match=message):
        quick(data(clean))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        (lambda: "sped", "Did you mean 'speed'"),
        (lambda: Parameter("speed", "cor"), "Did you mean 'core'"),
        (lambda: ["speed", Parameter("speed", "core")], "speed of core is fitted twice"),
        (lambda: "quality", "No free region has a quality"),
        (lambda: Parameter("speed", bounds=(1, 2)), "starts at 0.88, outside its bounds"),
    ],
)
def test_parameters_that_do_not_fit_are_refused(clean, parameters, message):
    with pytest.raises(SceneError, match=message):
        quick(clean, parameters())
