"""Unknown delays and wavelets, and the quantities that stand in for a speed and a density."""

import numpy as np
import pytest

import jaxcq
from experiments.inversion import coverage
from experiments.inversion.coverage import TRUTH, discs, true_traces
from experiments.validation.exact import disc_series
from jaxcq import Circle, Material, Region, Ricker, SceneError, inverse
from jaxcq.inverse import FrequencyData, Parameter, TimeData

BOTH = ["speed", "density"]
START = discs(1.1 * TRUTH)
S = 2j * np.pi * np.array([0.2, 0.4, 0.6])


def quick(traces, **options):
    return inverse.fit(START, TimeData(traces, weights=1.0), BOTH, cutoffs=[], **options)


def delayed(*delays):
    scene = discs(TRUTH)
    sources = [
        jaxcq.PlaneWave((1, 0), Ricker(0.5, 4 + delays[0])),
        jaxcq.PointSource((0.3, 1.4), Ricker(0.5, 4 + delays[1])),
    ]
    return disc_series.traces(scene.replace(sources=sources), 3.5, 3.0)


def test_each_source_may_be_periods_early_or_late_and_of_the_other_sign():
    fit = quick(delayed(-1.3, 2.4) * np.array([-2.0, 0.5])[:, None, None], delay="each", gain="each")
    assert fit.names[4:] == ("gain of s0", "gain of s1", "delay of s0", "delay of s1")
    assert fit.converged and fit.values == pytest.approx([*TRUTH, -2, 0.5, -1.3, 2.4], rel=2e-3)


def test_a_delay_enters_the_covariance_as_an_unknown_would():
    clean = delayed(0.15, 0.15)
    fit = quick(clean + 0.01 * np.random.default_rng(5).normal(size=clean.shape), delay="shared")
    plain = disc_series.traces(discs(TRUTH), 3.5, 3.0)
    columns = [disc_series.traces(discs(TRUTH + step), 3.5, 3.0) - plain for step in 1e-5 * np.eye(4)]
    jacobian = np.reshape([*columns, delayed(1e-5, 1e-5) - plain], (5, -1)) / 1e-5
    expected = 0.01**2 * np.linalg.inv(jacobian @ jacobian.T)
    deviations = np.sqrt(np.diag(expected))
    assert fit.standard_errors == pytest.approx(deviations, rel=0.2)
    assert fit.correlations == pytest.approx(expected / np.outer(deviations, deviations), abs=0.15)
    assert np.abs(fit.correlations[4, :4]).max() > 0.3  # so that leaving it out would show


def test_a_wavelet_is_recovered_and_saved_as_a_signal(tmp_path):
    fit = quick(true_traces("wavelet"), wavelet="shared")
    times, values = fit.wavelets.axis, fit.wavelets.values
    assert fit.converged and fit.values == pytest.approx(TRUTH, rel=3e-3)
    assert np.abs(values - Ricker(0.55, 4.15, 0.8)(times) - Ricker(0.45, 5.0, -0.3)(times))[:, times < 8].max() < 1e-2
    fit.save(tmp_path)
    signal = jaxcq.load_signal(tmp_path / "wavelets.csv", columns={"time": "time", "value": "s1"})
    assert signal(times) == pytest.approx(values[1], abs=1e-9) and (tmp_path / "wavelets.png").exists()


def test_steady_wavelets_are_factors_at_each_frequency_and_outliers_do_not_bend_them():
    rng = np.random.default_rng(0)
    factors = rng.uniform(0.7, 1.3, (3, 2)) * np.exp(1j * rng.uniform(-3, 3, (3, 2)))
    scene = discs(TRUTH).replace(receivers=jaxcq.points_on_ring((0, 0), 1.2, 12))
    data = factors[..., None] * disc_series.response(scene, S)
    data[1, 0, 3] *= 3
    start = START.replace(receivers=scene.receivers)
    fit = inverse.fit(start, FrequencyData(data, S), BOTH, wavelet="each", misfit=inverse.Cauchy(0.02), cutoffs=[])
    assert fit.values == pytest.approx(TRUTH, rel=3e-3) and fit.wavelets.values == pytest.approx(factors.T, rel=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize("unknown", ["delay", "wavelet"])
def test_intervals_cover_the_truth(unknown):
    z = coverage.scores(30, unknown)
    assert 0.88 <= np.mean(np.abs(z) < 1.96) < 1 and 0.8 < z.std() < 1.25


def one_disc(**medium):
    return discs(TRUTH).replace(
        regions=[Region("disc", Circle((0, 0), 0.8), **medium)], receivers=[(1.3, 0), (-1.2, 0.4)]
    )


@pytest.mark.parametrize(
    ("medium", "quantities", "truth"),
    [
        (lambda c, kappa: {"material": Material(c=c, kappa=kappa)}, ["c", "kappa"], [1.1, 0.6]),
        pytest.param(
            lambda kappa: {"material": Material(c=1.1, kappa=kappa)}, ["kappa"], [0.6], marks=pytest.mark.slow
        ),
        (lambda impedance: {"impedance": impedance}, ["impedance"], [2.0]),
    ],
    ids=["c and kappa", "kappa", "impedance"],
)
def test_other_quantities(medium, quantities, truth):
    data = FrequencyData(disc_series.response(one_disc(**medium(*truth)), S), S)
    fit = inverse.fit(one_disc(**medium(*1.15 * np.array(truth))), data, quantities, cutoffs=[])
    assert fit.converged and fit.values == pytest.approx(truth, rel=2e-3)
    assert np.abs(disc_series.response(fit.scene, S) - data.values).max() < 1e-3


@pytest.mark.slow
def test_an_attenuation():
    """At its reference frequency it is a quality."""
    quality, s = 10.0, S[1:2]
    decibels = 20 / np.log(10) * np.tan(np.arctan(1 / quality) / 2) * s[0].imag / 0.8
    data = jaxcq.harmonic(one_disc(material=Material(0.8, quality=quality, reference_frequency=0.4)), 0.4, 1e-6).total
    start = one_disc(material=Material(0.8, attenuation=decibels / 3, reference_frequency=0.4))
    assert inverse.fit(start, FrequencyData(data, s), "attenuation").values == pytest.approx([decibels], rel=2e-3)


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        ("speed", {"wavelet": "shared", "gain": "each"}, "includes the source's strength"),
        ("speed", {"delay": "shard"}, "Did you mean 'shared'"),
        (["speed", Parameter("kappa", "core")], {}, "In 'core', fit 'speed' and 'density', or"),
        ("attenuation", {}, "give one a starting value"),
    ],
)
def test_what_cannot_be_fitted_is_refused(parameters, options, message):
    with pytest.raises(SceneError, match=message):
        inverse.fit(START, FrequencyData(np.ones((3, 2, 5), complex), S), parameters, **options)
