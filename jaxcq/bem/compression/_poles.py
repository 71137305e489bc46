"""Monopoles and dipoles: what a Gauss rule makes of the unknowns, and what skeletons consist of.

Between distant unknowns no integration by parts is needed, and `[[W, K'], [K, -V]]` is `-l_i l_j G`. Here `l` takes
`int phi u` of a field `u` for a Neumann function `phi`, and `-int psi du/dn` for a Dirichlet function `psi`.
"""

from typing import Generic, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int
from scipy.sparse import csc_array, vstack

from ..._support import Values, groups, join
from ..common import Dofs, Green, Tensor, evaluation, exactness


class Poles(NamedTuple, Generic[Tensor]):
    """Each takes `monopole u + dipole . grad u` of a field `u` at its position. One of the two terms is zero."""

    position: Float[Tensor, "*pole dimension"]
    monopole: Float[Tensor, "*pole"]
    dipole: Float[Tensor, "*pole dimension"]

    def take(self, index: Int[Values, "*chosen"] | slice) -> Self:  # type: ignore[misc]  # mypy cannot erase `Tensor`
        return jax.tree.map(lambda values: values[index], self)


def scaled(poles: Poles[np.ndarray], factor: Float[np.ndarray, " pole"]) -> Poles[np.ndarray]:
    return Poles(poles.position, poles.monopole * factor, poles.dipole * factor[:, None])


def between(
    green: Green,
    expansion: Complex[Array, "#column term"],
    rows: Poles[Array],
    columns: Poles[Array],
) -> Complex[Array, "row column"]:
    """`-l_x l_y G(|x - y|)` for the poles `l`, with strengths `m` and `d`. With `D = -r G'`, it is

        G (sigma^2 r^2 p q - m_x m_y) + D (m_y p - m_x q + dimension p q - d_x . d_y / r^2)

    where `p = d_x . (x - y) / r^2` and `q = d_y . (x - y) / r^2`.
    """
    axes = range(rows.position.shape[1])
    offset = [rows.position[:, k, None] - columns.position[:, k] for k in axes]
    square = sum(offset[k] * offset[k] for k in axes)
    inverse_square = 1 / square
    p = inverse_square * sum(rows.dipole[:, k, None] * offset[k] for k in axes)
    q = inverse_square * sum(columns.dipole[:, k] * offset[k] for k in axes)
    alignment = inverse_square * sum(rows.dipole[:, k, None] * columns.dipole[:, k] for k in axes)
    m_x, m_y = rows.monopole[:, None], columns.monopole

    single, double = green(expansion, jnp.sqrt(square))
    of_single = expansion[:, 0] ** 2 * (square * p * q) - m_x * m_y
    of_double = m_y * p - m_x * q + len(axes) * p * q - alignment
    return single * of_single + double * of_double


class Quadrature(NamedTuple):
    """`l_i = sum_k weights[k, i] pole_k`, for poles of unit strength, with the elements' own normals."""

    poles: Poles[np.ndarray]
    element: Int[np.ndarray, " pole"]
    weights: csc_array


def quadrature(
    dofs: Dofs, gap: Float[np.ndarray, " element"], wavenumber: Float[np.ndarray, " element"], accuracy: float
) -> Quadrature:
    """Gauss rules for fields of these wavenumbers, whose sources are at least `gap` away from each element."""
    elements = dofs.elements
    clearance = np.minimum(gap / elements.length, 1 / np.maximum(elements.turning, 1e-6))
    ellipse = 2 * clearance + np.sqrt(4 * clearance**2 + 1)  # for a singularity opposite the middle
    for_field = exactness(ellipse, wavenumber * elements.length + 2 * elements.turning, -np.log(accuracy))
    orders = np.ceil((for_field + dofs.degree + 1) / 2).astype(int)

    poles, owners, weights = [], [], []
    for members in groups(orders):
        rule = dofs.sample(members, 2 * int(orders[members[0]]) - 1)
        measure = np.linalg.norm(rule.normals, axis=2)
        position = rule.points.reshape(measure.size, -1)
        normal = (rule.normals / measure[..., None]).reshape(position.shape)
        neumann = (rule.weights * rule.neumann_weight)[..., None] * rule.neumann
        dirichlet = -(rule.weights * measure)[..., None] * rule.flips[:, None] * rule.dirichlet
        poles.append(Poles(position, np.ones(measure.size), np.zeros_like(normal)))
        weights.append(evaluation(dofs.neumann[members], neumann, dofs.count))
        poles.append(Poles(position, np.zeros(measure.size), normal))
        weights.append(evaluation(dofs.dirichlet[members], dirichlet, dofs.count))
        owners += 2 * [members.repeat(measure.shape[1])]
    return Quadrature(join(poles), np.concatenate(owners), csc_array(vstack(weights)))
