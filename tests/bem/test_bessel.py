import jax
import mpmath
import numpy as np
import pytest

from jaxcq.bem import bessel_k


def test_matches_mpmath_over_the_right_half_plane():
    rng = np.random.default_rng(0)
    moduli = np.concatenate([10 ** rng.uniform(-12, 2.8, 200), rng.uniform(1.5, 3, 60)])
    edges = np.outer([1e-100, 1e-5, 1, 2 - 1e-9, 2 + 1e-9, 2.4048, 30, 600], [1, 1j, -1j]).ravel()
    z = np.concatenate([moduli * np.exp(0.5j * np.pi * rng.uniform(-1, 1, 260)), edges, [1e6j, 3 - 1e4j]])
    with mpmath.workdps(30):
        exact = np.array([[complex(mpmath.besselk(n, x)) for x in z] for n in (0, 1)])
    assert np.abs(np.array(bessel_k(z)) / exact - 1).max() < 1e-13


def test_a_large_array_gives_the_same_values():
    z = np.random.default_rng(1).uniform(0, 9, (7, 9001)) * np.exp(1j)
    assert np.abs(np.array(bessel_k(z))[:, -1] / np.array(bessel_k(z[-1])) - 1).max() < 1e-14


@pytest.mark.parametrize("z", [0.3 + 0.2j, 4 - 7j])
def test_has_derivatives_of_higher_order(z):
    def k0(x):
        return bessel_k(x)[0]

    third = jax.jacfwd(jax.grad(jax.grad(k0, holomorphic=True), holomorphic=True), holomorphic=True)(z)
    assert complex(third) == pytest.approx(complex(mpmath.diff(lambda x: mpmath.besselk(0, x), z, 3)), rel=1e-12)


def test_the_left_half_plane_gives_no_number():
    assert np.isnan(bessel_k(-3 + 1j)).all()
