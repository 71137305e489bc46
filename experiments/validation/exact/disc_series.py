"""The separated series for concentric discs.

With `theta` measured from the source's heading, the field that the rims add in a layer is

    u = sum_n e_n (a_n I_n(sigma r) + b_n K_n(sigma r)) cos(n theta),    e_0 = 1, and otherwise e_n = 2.

For each `n`, the amplitudes make the total field and its flux `(du/dr) / density` continuous at every rim.
"""

import numpy as np
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike

import jaxcq

from . import bromwich
from ._layers import Layers
from ._radial import ByFrequency, ByOrder, Mode, circular_modes
from .free_space import green_2d

Source = jaxcq.PlaneWave | jaxcq.PointSource


def response(
    scene: jaxcq.Scene, s: ArrayLike, orders: int = 160, scattered: bool = False
) -> Complex[np.ndarray, "frequency source receiver"]:
    """The total field, for lossless regions that are concentric circles.

    `scattered` leaves out the incident field in the source's own region.
    """
    layers = Layers(scene, s, orders, circular_modes)
    matrix = _conditions(layers, [_basis(layers, k, r) - _basis(layers, k + 1, r) for k, r in enumerate(layers.radii)])
    if layers.core.boundary:
        matrix[..., -1, -1] = 1  # there is no field inside an obstacle
    n = np.arange(orders)
    multiplicity = np.where(n == 0, 1, 2)

    field = np.zeros((len(layers.s), len(scene.sources), len(scene.receivers.points)), complex)
    for i, source in enumerate(scene.sources):
        host = _host(layers, source)
        load = _conditions(layers, [-_incident_jump(layers, source, rim) for rim in range(len(layers.radii))])
        amplitudes = np.linalg.solve(matrix, load[..., None])[..., 0]
        for j, point in enumerate(np.array(scene.receivers.points)):
            r = layers.radius_of(point)
            layer = layers.layer_at(r)
            values, _ = _basis(layers, layer, r)
            theta = _angle(point - layers.center) - _heading(layers, source)
            field[:, i, j] = np.sum(values * amplitudes, axis=2) @ (multiplicity * np.cos(n * theta))
            if layer == host and not scattered:
                field[:, i, j] += _incident_field(layers, source, point)
    return field


def traces(
    scene: jaxcq.Scene, highest_frequency: float, lead: float = 0.0, transfer: bromwich.Response = response
) -> Float[np.ndarray, "source time receiver"]:
    """The total field in time. See `bromwich.traces`."""
    return bromwich.traces(scene, transfer, highest_frequency, lead)


def _value_and_flux(mode: Mode, log_factor: ByOrder) -> Complex[np.ndarray, "2 frequency order"]:
    value = np.exp(mode.log + log_factor)
    return np.stack([value, value * mode.slope])


def _basis(layers: Layers, layer: int, r: float) -> Complex[np.ndarray, "2 frequency order unknown"]:
    """The value and the flux, in a layer, of each unknown's mode.

    Rim `k` has two unknowns: `2 k` for `K_n` outside it, and `2 k + 1` for `I_n` inside it. Each mode is 1 on its rim.
    """
    rims = len(layers.radii)
    basis = np.zeros((2, len(layers.s), layers.orders, 2 * rims), complex)
    here = layers.modes(layer, r)
    if layer > 0:
        on_outer_rim = layers.modes(layer, layers.radii[layer - 1])
        basis[..., 2 * layer - 1] = _value_and_flux(here.regular, -on_outer_rim.regular.log)
    if layer < rims:
        on_inner_rim = layers.modes(layer, layers.radii[layer])
        basis[..., 2 * layer] = _value_and_flux(here.outgoing, -on_inner_rim.outgoing.log)
    return basis


def _conditions(
    layers: Layers, jumps: list[Complex[np.ndarray, "2 frequency order ..."]]
) -> Complex[np.ndarray, "frequency order condition ..."]:
    """The jumps of the value and of the flux at each rim. An obstacle's rim has one condition, and a row of zeros."""
    rows = np.concatenate(jumps)
    value, flux = jumps[-1]
    if layers.core.impedance:
        rows[-2] = flux - (layers.s / layers.core.impedance * value.T).T
    elif layers.core.boundary == "hard":
        rows[-2] = flux
    if layers.core.boundary:
        rows[-1] = 0
    return np.moveaxis(rows, 0, 2)


def _angle(vector: ArrayLike) -> float:
    return np.angle(complex(*vector))


def _heading(layers: Layers, source: Source) -> float:
    """The angle along which a plane wave travels, or at which a point source lies."""
    return _angle(source.direction if isinstance(source, jaxcq.PlaneWave) else source.position - layers.center)


def _host(layers: Layers, source: Source) -> int:
    """The layer that has the incident field."""
    return 0 if isinstance(source, jaxcq.PlaneWave) else layers.layer_at(layers.radius_of(source.position))


def _incident_field(layers: Layers, source: Source, point: Float[np.ndarray, "2"]) -> ByFrequency:
    host = _host(layers, source)
    if isinstance(source, jaxcq.PlaneWave):
        direction = np.array(source.direction) / np.linalg.norm(source.direction)
        return np.exp(-layers.sigma(host) * (direction @ point))
    return layers.materials[host].density * green_2d(layers.sigma(host), np.linalg.norm(point - source.position))


def _incident_jump(layers: Layers, source: Source, rim: int) -> Complex[np.ndarray, "2 frequency order"]:
    """The terms of the incident field's value and flux, outside a rim less inside it. For a point source at `y`,

    exp(-sigma r cos(theta)) = sum_n e_n (-1)^n I_n(sigma r) cos(n theta),
    K_0(sigma |x - y|) = sum_n e_n I_n(sigma min(|x|, |y|)) K_n(sigma max(|x|, |y|)) cos(n theta).
    """
    host = _host(layers, source)
    if host not in (rim, rim + 1):
        return np.zeros((2, len(layers.s), layers.orders), complex)
    on_rim = layers.modes(host, layers.radii[rim])
    if isinstance(source, jaxcq.PlaneWave):
        at_centre = _incident_field(layers, source, layers.center)[:, None]
        return at_centre * (-1.0) ** np.arange(layers.orders) * _value_and_flux(on_rim.regular, 0)
    at_source = layers.modes(host, layers.radius_of(source.position))
    strength = layers.materials[host].density / (2 * np.pi)
    if host == rim:  # the source lies outside the rim
        return strength * _value_and_flux(on_rim.regular, at_source.outgoing.log)
    return -strength * _value_and_flux(on_rim.outgoing, at_source.regular.log)
