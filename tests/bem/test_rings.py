"""The integrals on bodies of revolution, against closed forms."""

import jax
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.integrate import quad
from scipy.special import lpmv

from experiments.validation.exact import eigenvalues
from jaxcq import Sphere
from jaxcq.bem import Obstacles, Projector, Storage
from jaxcq.bem.revolved import RingDofs
from jaxcq.bem.revolved._integration import _on_device
from jaxcq.bem.revolved._kernel import series_terms
from jaxcq.bem.revolved._layout import RingLayout
from jaxcq.bem.revolved._rules import meridian_rule, ring_rule
from jaxcq.bem.revolved._tables import RingOperators
from jaxcq.geometry import Axis, interfaces_of


@given(st.integers(0, 60), st.sampled_from([1e-4, 1e-8, 1e-12]), st.integers(0, 60))
def test_a_logarithmic_rule_integrates_powers_with_and_without_the_logarithm(degree, accuracy, power):
    power = min(power, degree)
    x, weights = meridian_rule(degree, True, accuracy)
    assert weights @ x**power == pytest.approx(1 / (power + 1), abs=3 * accuracy)
    assert weights @ (x**power * np.log(x)) == pytest.approx(-1 / (power + 1) ** 2, abs=3 * accuracy)


@given(st.floats(-6, 0.5), st.floats(0, 80), st.integers(0, 40))
def test_a_rule_round_the_ring_agrees_with_adaptive_quadrature(log_gap, wavenumber, mode):
    gap = 10**log_gap

    def integrand(phi):
        distance = np.hypot(gap, 2 * np.sin(phi / 2))
        return np.cos(wavenumber * distance) / distance * np.cos(mode * phi)

    azimuths, weights = ring_rule(2 * np.arcsinh(gap / 2), wavenumber, mode, digits=-np.log(1e-8), block=24)
    breaks = np.append(np.geomspace(gap / 10, 0.4, 20), np.linspace(0.5, 3, 20))
    exact = 2 * quad(integrand, 0, np.pi, points=breaks, limit=500, epsabs=1e-10, epsrel=1e-11)[0]
    assert weights @ integrand(azimuths) == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("as_series", [False, True])
def test_spherical_harmonics_are_eigenfunctions_of_each_mode(as_series):
    axis, sigma, modes, digits = Axis.through((0, 0, 0), (0, 0, 1)), 0.4 + 2.5j, 4, -np.log(1e-10)
    interfaces = interfaces_of([Sphere((0, 0, 0), 1.0)], ["ball"], 3, axis=axis)
    elements = interfaces.uniform_mesh(1.6, 0)
    dofs = RingDofs.about(interfaces, elements, np.full(len(elements), 10), Obstacles(), modes)
    signs = elements.signs(1)[None].repeat(2, axis=0) * [[0], [1]]
    storage, terms = Storage(dofs, signs), series_terms(2.1 * abs(sigma), digits) * as_series
    waves = RingLayout(dofs, signs, np.full(2, abs(sigma)), digits).operators(storage, terms or 2, as_series)
    entries = jax.jit(RingOperators.contract)(
        RingOperators(_on_device(waves, np.full(2, 2.1), terms)), np.full((1, 2), sigma)
    )
    projector, tiles = Projector(dofs, signs[1]), storage.tiles()
    for mode, own in enumerate(entries.reshape(2 * modes - 1, -1, 16, 16)[:modes]):
        degree, matrix = mode + 1, np.asarray(tiles.matrix(own))
        values = lpmv(mode, degree, projector.points[:, 2])
        psi, phi = projector.dirichlet(values), projector.neumann(values)
        forms = np.array([-phi @ matrix @ phi, phi @ matrix @ psi, psi @ matrix @ psi]) / (psi @ projector.gram() @ psi)
        np.testing.assert_allclose(forms, np.delete(eigenvalues.on_sphere(degree, sigma), 2), rtol=1e-8)
