"""The interpolation in the wavenumber, against SciPy's functions at distances and wavenumbers that it never saw."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.special import kv

from jaxcq.kinds import kind_of
from jaxcq.solve import interpolate_kernel

from ..helpers import small_scene, solid_scene

KINDS = {2: kind_of(small_scene()), 3: kind_of(solid_scene())}


def radial_functions(dimension, sigma, r):
    z = sigma * r
    single, double = (kv(0, z), z * kv(1, z)) if dimension == 2 else (np.exp(-z), (1 + z) * np.exp(-z))
    return np.concatenate([single, sigma**2 * single, double, [sigma, 1 / sigma]])


@pytest.mark.parametrize("dimension", [2, 3])
@settings(max_examples=8)
@given(
    diameter=st.sampled_from([1e-3, 1.0, 50.0]),
    phase=st.floats(1, 30),
    damping=st.floats(0.5, 4),
    digits=st.integers(4, 11),
    seed=st.integers(0, 100),
)
def test_the_weights_interpolate_each_radial_function(dimension, diameter, phase, damping, digits, seed):
    rng, accuracy = np.random.default_rng(seed), 10.0**-digits
    wavenumbers = (damping + 1j * phase * rng.beta(0.5, 0.5, 600)) * rng.uniform(0.9, 1.1, 600) / diameter
    unseen = (damping + 1j * phase * rng.uniform(0.02, 0.98, 50)) * rng.uniform(0.92, 1.08, 50) / diameter
    point_field, region = KINDS[dimension].point_field, np.array([0])
    interpolant, support = interpolate_kernel(point_field, wavenumbers[:, None], np.array([diameter]), region, accuracy)

    # SciPy evaluates the chosen functions too, so that no size of interpolant is compiled.
    chosen = exact_choice(dimension, unseen[:, None], interpolant)
    theta = chosen @ np.asarray(interpolant.to_newton).T @ np.asarray(interpolant.to_lagrange).T
    r = diameter * rng.random((30, 1)) ** 2
    exact = radial_functions(dimension, unseen, r)
    errors = abs(radial_functions(dimension, support, r) @ theta.T - exact).max(axis=1) / abs(exact).max(axis=1)
    assert errors.max() < 10 * accuracy
    assert len(support) < 6 + phase / 2 + 3 * digits


def exact_choice(dimension, sigma, interpolant):
    r = np.asarray(interpolant.distance)
    z = sigma * r
    if dimension == 2:
        single, double = kv(0, z) / (2 * np.pi), -z * kv(1, z) / (2 * np.pi)
    else:
        single = np.exp(-z) / (4 * np.pi * r)
        double = -(1 + z) * single
    return np.choose(np.asarray(interpolant.function), [single, sigma**2 * single, double, 1, sigma, 1 / sigma])
