"""Loss in decibels: the stated law, and a medium that is causal and passive."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, strategies as st

from jaxcq import Material, Materials
from jaxcq.scene import LossLaws, wavenumbers

NEPERS = np.log(10) / 20


def sigma(s, attenuation, power, xp=np):
    """Of a medium with the speed 1 at the angular frequency 1."""
    materials = Materials(np.ones(1), np.ones(1), attenuation=attenuation * xp.ones(1))
    return wavenumbers(xp.asarray(s, complex), materials, LossLaws(np.array([0.5 / np.pi]), np.array([power])), xp)[
        :, 0
    ]


POWERS = st.floats(0, 2) | st.sampled_from([0.0, 1.0, 2.0])


@given(st.floats(0, 0.5), POWERS)
def test_speed_and_loss_are_as_stated_at_the_reference(decay, power):
    assert sigma([1j], decay / NEPERS, power)[0] == pytest.approx(decay + 1j, abs=1e-12)


@given(st.floats(1e-6, 2e-3), POWERS)
def test_a_usual_loss_follows_its_power_over_two_decades(decay, power):
    omega = np.geomspace(0.1, 10, 5)
    assert sigma(1j * omega, decay / NEPERS, power).real == pytest.approx(decay * omega**power, rel=5e-3)


@given(st.floats(1e-6, 0.5), POWERS)
def test_the_medium_is_causal_and_passive(decay, power):
    """So it is if `sigma` maps the right half-plane to itself, and no wave front outruns a finite speed."""
    s = np.outer(np.geomspace(1e-6, 1e9, 31), np.exp(1j * np.linspace(0, np.pi / 2, 7))).ravel()
    found = sigma(s, decay / NEPERS, power)
    assert np.all(found.real >= s.real / 12 - 1e-12 * np.abs(found)) and np.all(np.angle(found / s) <= 1e-12)


@pytest.mark.parametrize("power", [0.5, 1.0, 1.5])
@pytest.mark.parametrize("attenuation", [0.0, 0.3])
def test_jax_gives_the_same_law_and_its_slope(attenuation, power):
    s = np.array([0.1 + 0.5j, 3j])
    value, slope = jax.jvp(lambda own: sigma(s, own, power, jnp), (attenuation,), (1.0,))
    assert np.asarray(value) == pytest.approx(sigma(s, attenuation, power), rel=1e-12)
    assert np.asarray(slope) == pytest.approx(
        (sigma(s, attenuation + 1e-7, power) - np.asarray(value)) / 1e-7, rel=1e-4
    )


def test_the_wrong_unit_is_noticed():
    with pytest.raises(ValueError, match="750 dB in a wavelength"):
        Material(1500.0, attenuation=0.5, reference_frequency=1.0)
