"""The separated series for concentric spheres.

With `theta` measured from the direction to the source, the field in a layer is

    u = sum_n a_n (i_n(sigma r) + c_n k_n(sigma r)) P_n(cos theta).

For each `n`, the `c_n` follow from the inside out, since the admittance `(du/dr) / (density u)` is continuous. The
`a_n` then follow from the outside in, since `u` is continuous. In the background they are the incident field's.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike
from scipy.special import eval_legendre

import jaxcq

from ._layers import Layers
from ._radial import ByFrequency, ByOrder, spherical_modes
from .free_space import green_3d

_SOFT = 1e30  # stands in for an infinite admittance

Source = jaxcq.PlaneWave | jaxcq.PointSource
Echoes = dict[int, ByOrder]  # in each layer but the core: `c_n k_n / i_n` on its inner rim


class _Profile(NamedTuple):
    """`i_n + c_n k_n` at one radius."""

    log_regular: ByOrder  # log i_n
    value: ByOrder  # over i_n
    flux: ByOrder  # over i_n


def response(
    scene: jaxcq.Scene, s: ArrayLike, orders: int = 120, scattered: bool = False
) -> Complex[np.ndarray, "frequency source receiver"]:
    """The total field, for lossless concentric spheres with the sources outside.

    `scattered` leaves out the incident field in the background.
    """
    layers = Layers(scene, s, orders, spherical_modes)
    echoes = _echoes(layers)
    field = np.zeros((len(layers.s), len(scene.sources), len(scene.receivers.points)), complex)
    for i, source in enumerate(scene.sources):
        axis, log_amplitudes = _incident_series(layers, source)
        for j, point in enumerate(np.array(scene.receivers.points)):
            r = layers.radius_of(point)
            layer = layers.layer_at(r)
            if layer == len(layers.radii) and layers.core.boundary:
                continue
            if layer == 0:
                terms = _scattered_terms(layers, echoes, log_amplitudes, r)
            else:
                terms = _transmitted_terms(layers, echoes, log_amplitudes, layer, r)
            cosine = (point - layers.center) @ axis / r if r else 0.0
            field[:, i, j] = terms @ eval_legendre(np.arange(orders), cosine)
            if layer == 0 and not scattered:
                field[:, i, j] += _incident_field(layers, source, point)
    return field


def _echoes(layers: Layers) -> Echoes:
    rims = len(layers.radii)
    if layers.core.boundary == "soft":
        admittance = _SOFT
    elif layers.core.boundary == "hard":
        admittance = 0.0
    elif layers.core.impedance:
        admittance = layers.s[:, None] / layers.core.impedance
    else:
        admittance = layers.modes(rims, layers.radii[-1]).regular.slope
    echoes: Echoes = {}
    for layer in reversed(range(rims)):
        regular, outgoing = layers.modes(layer, layers.radii[layer])
        echoes[layer] = (admittance - regular.slope) / (outgoing.slope - admittance)
        if layer > 0:
            on_outer_rim = _profile(layers, echoes, layer, layers.radii[layer - 1])
            admittance = on_outer_rim.flux / on_outer_rim.value
    return echoes


def _profile(layers: Layers, echoes: Echoes, layer: int, r: float) -> _Profile:
    regular, outgoing = layers.modes(layer, r)
    if layer == len(layers.radii):
        return _Profile(regular.log, np.ones_like(regular.log), regular.slope)
    on_rim = layers.modes(layer, layers.radii[layer])
    echo = echoes[layer] * np.exp((outgoing.log - on_rim.outgoing.log) - (regular.log - on_rim.regular.log))
    return _Profile(regular.log, 1 + echo, regular.slope + echo * outgoing.slope)


def _scattered_terms(layers: Layers, echoes: Echoes, log_amplitudes: ByOrder, r: float) -> ByOrder:
    """`a_n c_n k_n(sigma r)` in the background."""
    on_rim = layers.modes(0, layers.radii[0])
    here = layers.modes(0, r)
    return echoes[0] * np.exp(log_amplitudes + on_rim.regular.log + here.outgoing.log - on_rim.outgoing.log)


def _transmitted_terms(layers: Layers, echoes: Echoes, log_amplitudes: ByOrder, layer: int, r: float) -> ByOrder:
    """`a_n (i_n + c_n k_n)` in an inner layer, from the background's `log a_n`."""
    for rim in range(layer):
        outside = _profile(layers, echoes, rim, layers.radii[rim])
        inside = _profile(layers, echoes, rim + 1, layers.radii[rim])
        log_amplitudes = (
            log_amplitudes + outside.log_regular - inside.log_regular + np.log(outside.value / inside.value)
        )
    here = _profile(layers, echoes, layer, r)
    return np.exp(log_amplitudes + here.log_regular) * here.value


def _incident_series(layers: Layers, source: Source) -> tuple[Float[np.ndarray, "3"], ByOrder]:
    """The unit vector towards the source, and `log a_n`. For a point source at `y`, beyond `x`,

    exp(sigma r cos(theta)) = sum_n (2 n + 1) i_n(sigma r) P_n(cos theta),
    exp(-sigma |x - y|) / |x - y| = sigma sum_n (2 n + 1) i_n(sigma |x|) k_n(sigma |y|) P_n(cos theta).
    """
    n = np.arange(layers.orders)
    sigma = layers.sigma(0)[:, None]
    if isinstance(source, jaxcq.PlaneWave):
        axis = -np.array(source.direction) / np.linalg.norm(source.direction)
        return axis, np.log(2 * n + 1) + sigma * (axis @ layers.center)
    distance = layers.radius_of(source.position)
    strength = (2 * n + 1) * sigma * layers.materials[0].density / (4 * np.pi)
    return (source.position - layers.center) / distance, np.log(strength) + layers.modes(0, distance).outgoing.log


def _incident_field(layers: Layers, source: Source, point: Float[np.ndarray, "3"]) -> ByFrequency:
    if isinstance(source, jaxcq.PlaneWave):
        direction = np.array(source.direction) / np.linalg.norm(source.direction)
        return np.exp(-layers.sigma(0) * (direction @ point))
    return layers.materials[0].density * green_3d(layers.sigma(0), np.linalg.norm(point - source.position))
