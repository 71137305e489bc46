"""The gradients of the potentials, as their derivatives by the points' positions."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex

from ..common import Moments, Probes, panel_terms
from ._integration import CurveIntegration
from ._kernel import CurveKernel, PanelIndex
from ._moving import Motion, MovingMoments, prepare
from ._panels import Resolution


def potential_gradients(
    integration: CurveIntegration, cauchy_data: Complex[np.ndarray, "frequency region unknown"], probes: Probes
) -> Complex[np.ndarray, "frequency point 2"]:
    """`grad sign (S phi - D psi)` at each of the integration's wavenumbers."""
    sigma, interfaces = integration.wavenumbers, integration.dofs.elements.interfaces
    accuracy = max(integration.accuracy / 100, 1e-14)  # differentiating a panel costs digits
    panels = PanelIndex([Resolution(column, accuracy, panel_terms(accuracy, 8.0)) for column in sigma.T])
    moments, moving = prepare(integration.point_form(probes), panels)
    is_point = np.append(np.zeros(len(interfaces.vertices)), np.ones(len(probes.points))) + 0j
    rest = Motion(0 * is_point, np.zeros(len(interfaces.ends) + 1, complex))
    return np.asarray(_slopes(panels.kernel(), moments, moving, rest, is_point, sigma, cauchy_data, probes.regions))


@jax.jit
def _slopes(
    kernel: CurveKernel,
    moments: Moments,
    moving: MovingMoments,
    rest: Motion,
    is_point: Array,
    sigma: Array,
    cauchy_data: Array,
    regions: Array,
) -> Array:
    def along(direction: Array) -> Array:
        weights = jax.jvp(
            lambda shift: moving.weights(rest._replace(shift=shift)), (rest.shift,), (direction * is_point,)
        )[1]
        slopes = dataclasses.replace(moments, weights=weights)

        def at(node: tuple[Array, Array]) -> Array:
            return jnp.sum(slopes.contract(kernel(node[0][None])).reshape(len(regions), -1) * node[1][regions], axis=1)

        return jax.lax.map(at, (sigma, cauchy_data))

    return jnp.moveaxis(jax.lax.map(along, jnp.array([1, 1j])), 0, -1)
