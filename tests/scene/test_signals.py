import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, strategies as st

from jaxcq import Function, GaussianPulse, Ricker, Samples, ToneBurst

SIGNALS = [
    Ricker(2.0, 0.3, -1.5),
    GaussianPulse(0.2, 1.0),
    ToneBurst(3.0, 4, 1.0),
    ToneBurst(3.0, 4, 1.0, envelope="hann"),
    Samples([0.0, 1.0, -2.0, 0.5], 0.1, 0.4),
    Function(lambda t: jnp.exp(-t * t)),
]


def test_landmarks():
    assert Ricker(2.0, 1.0)([1.0, 1 + 1 / (2 * np.pi * 2**0.5)]) == pytest.approx([1, 0], abs=1e-15)
    assert GaussianPulse(0.5, 2.0, 3.0)(2.5) == pytest.approx(3 * np.exp(-0.5))
    for envelope in ("gaussian", "hann"):  # half height a quarter of the cycles from the middle
        assert ToneBurst(2.0, 5, 1.0, envelope=envelope)(1 + 1.25 / 2) == pytest.approx(0.5)


@pytest.mark.parametrize("signal", SIGNALS, ids=lambda signal: type(signal).__name__)
def test_traced_values_agree_and_nothing_precedes_the_onset(signal):
    t = np.linspace(-1, 3, 101)
    assert np.abs(jax.jit(lambda g, t: g(t))(signal, t) - signal(t)).max() < 1e-14
    assert np.abs(signal(signal._onset(5.0, 5.0) - np.linspace(0, 3, 50))).max() < 1e-14


@given(st.floats(0, 0.7), st.floats(0, 6))
def test_samples_reproduce_tones_below_seven_tenths_of_nyquist(fraction, phase):
    def tone(t):
        return np.cos(fraction * np.pi * t / 0.01 + phase)

    t = np.linspace(2, 3, 37)
    assert np.abs(Samples(tone(1 + 0.01 * np.arange(300)), 0.01, 1.0)(t) - tone(t)).max() < 1e-10
