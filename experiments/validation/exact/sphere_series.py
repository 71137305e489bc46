"""The separated series for concentric spheres: an answer that shares no numerics with jaxcq."""

import numpy as np
from scipy.special import eval_legendre, ive, kve

import jaxcq


def radial(z: np.ndarray, orders: int) -> tuple[np.ndarray, np.ndarray]:
    """The logarithms of `i_n` and of `k_n = exp(-z) / z + ...`, and their derivatives, each (2, frequency, n)."""
    up_i, up_k = np.zeros((2, len(z), orders), complex)  # the ratios of order n + 1 to order n
    ratio = np.zeros_like(z)
    for n in range(orders + 60 + 2 * int(min(np.abs(z).max(), 1e4)), 0, -1):  # farther out only k_n is used
        ratio = 1 / ((2 * n + 1) / z + ratio)
        if n <= orders:
            up_i[:, n - 1] = ratio
    up_k[:, 0] = kve(1.5, z) / kve(0.5, z)
    for n in range(1, orders):
        up_k[:, n] = (2 * n + 1) / z + 1 / up_k[:, n - 1]
    first = np.stack([np.log(ive(0.5, z) * np.sqrt(np.pi / (2 * z))) + z.real, -z - np.log(z)])
    steps = np.log(np.stack([up_i, up_k]))
    return first[..., None] + np.cumsum(steps, axis=2) - steps, np.arange(orders) / z[:, None] + np.stack([up_i, -up_k])


def response(scene: jaxcq.Scene, s: np.ndarray, orders: int = 120) -> np.ndarray:
    """The total field (frequency, source, receiver) for lossless concentric spheres, with the sources outside."""
    s, n = np.asarray(s, complex), np.arange(orders)
    regions = sorted(scene.regions, key=lambda region: -region.shape.radius)
    center, radii = np.array(regions[0].shape.center), [region.shape.radius for region in regions]
    media = [scene.background, *(region.material or scene.background for region in regions)]

    def at(layer: int, r: float) -> tuple[np.ndarray, np.ndarray]:
        """The logarithms of the two modes, and their fluxes over their values."""
        sigma = s / media[layer].speed
        logs, slopes = radial(sigma * max(r, 1e-30), orders)
        return logs, slopes * sigma[:, None] / media[layer].density

    # In layer k the field is i_n + echo[k] k_n, with both modes scaled to 1 on the layer's inner rim.
    core = regions[-1]
    walls = {"soft": 1e30, "hard": 0.0, "impedance": s[:, None] / (core.impedance or 1)}
    admittance, echoes = walls[core.boundary] if core.boundary else at(len(radii), radii[-1])[1][0], {}

    def shape(layer: int, r: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The logarithm of the regular mode, and the field and its flux over that mode."""
        logs, fluxes = at(layer, r)
        if layer == len(radii):
            return logs[0], np.ones(1), fluxes[0]
        change = logs - at(layer, radii[layer])[0]
        echo = echoes[layer] * np.exp(change[1] - change[0])
        return logs[0], 1 + echo, fluxes[0] + echo * fluxes[1]

    for layer in reversed(range(len(radii))):
        fluxes = at(layer, radii[layer])[1]
        echoes[layer] = (admittance - fluxes[0]) / (fluxes[1] - admittance)
        if layer:
            _, value, flux = shape(layer, radii[layer - 1])
            admittance = flux / value

    total, sigma = np.zeros((len(s), len(scene.sources), len(scene.receivers.points)), complex), s / media[0].speed
    for i, source in enumerate(scene.sources):
        if plane := isinstance(source, jaxcq.PlaneWave):
            axis = -np.array(source.direction) / np.linalg.norm(source.direction)
            strength = np.log(2 * n + 1) + sigma[:, None] * (axis @ center)
        else:
            axis = np.array(source.position) - center
            strength = (
                np.log((2 * n + 1) * sigma[:, None] * media[0].density / (4 * np.pi))
                + at(0, np.linalg.norm(axis))[0][1]
            )
        for j, point in enumerate(np.array(scene.receivers.points)):
            r = np.linalg.norm(point - center)
            layer, amplitude = int(np.sum(r < np.array(radii))), strength
            if layer == len(radii) and core.boundary:
                continue
            for k in range(layer):
                outer, inner = shape(k, radii[k]), shape(k + 1, radii[k])
                amplitude = amplitude + outer[0] - inner[0] + np.log(outer[1] / inner[1])
            if layer:
                log, value, _ = shape(layer, r)
                modes = np.exp(amplitude + log) * value
            else:
                rim = at(0, radii[0])[0]
                modes, apart = (
                    np.exp(strength + rim[0] + at(0, r)[0][1] - rim[1]) * echoes[0],
                    np.linalg.norm(point - center - axis),
                )
                direct = np.exp(-sigma * apart) * media[0].density / (4 * np.pi * apart)
                total[:, i, j] = np.exp(sigma * (axis @ point)) if plane else direct
            total[:, i, j] += modes @ eval_legendre(n, (point - center) @ axis / (np.linalg.norm(axis) * (r or 1)))
    return total
