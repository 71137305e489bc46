"""The separated series for concentric discs: an answer that shares no numerics with jaxcq."""

import numpy as np
from scipy.special import ive, kv, kve

import jaxcq


def _log_bessel(z: np.ndarray, orders: int) -> tuple[np.ndarray, np.ndarray]:
    """`log I_n`, `log K_n` and their derivatives in z, each (2, frequency, n), free of overflow."""
    up_i, up_k = np.zeros((2, len(z), orders), complex)  # the ratios of order n + 1 to order n
    ratio = np.zeros_like(z)
    for n in range(orders + 60 + 2 * int(min(np.abs(z).max(), 1e4)), 0, -1):  # farther out only K_n is used
        ratio = 1 / (2 * n / z + ratio)
        if n <= orders:
            up_i[:, n - 1] = ratio
    up_k[:, 0] = kve(1, z) / kve(0, z)
    for n in range(1, orders):
        up_k[:, n] = 2 * n / z + 1 / up_k[:, n - 1]
    first = np.stack([np.log(ive(0, z)) + z.real, np.log(kve(0, z)) - z])
    steps = np.log(np.stack([up_i, up_k]))
    return first[..., None] + np.cumsum(steps, axis=2) - steps, np.arange(orders) / z[:, None] + np.stack([up_i, -up_k])


def response(scene: jaxcq.Scene, s: np.ndarray, orders: int = 160, scattered: bool = False) -> np.ndarray:
    """The total field (frequency, source, receiver) for lossless regions that are concentric circles.

    `scattered` leaves out the incident field in the source's own region.
    """
    s = np.asarray(s, complex)
    regions = sorted(scene.regions, key=lambda region: -region.shape.radius)
    center, radii = complex(*regions[0].shape.center), np.array([region.shape.radius for region in regions])
    media = [scene.background, *(region.material or scene.background for region in regions)]
    sigma = [s / medium.speed for medium in media]
    count, n = len(radii), np.arange(orders)

    def bessel(layer: int, r: float) -> tuple[np.ndarray, np.ndarray]:
        return _log_bessel(sigma[layer] * max(r, 1e-30), orders)

    def modes(layer: int, r: float) -> np.ndarray:
        """Value and flux (2, frequency, n, unknown) of the modes in a layer, each 1 on its own rim."""
        found = np.zeros((2, len(s), orders, 2 * count), complex)
        logs, slopes = bessel(layer, r)
        for kind, rim in ((0, layer - 1), (1, layer)):
            if 0 <= rim < count:
                value = np.exp(logs[kind] - bessel(layer, radii[rim])[0][kind])
                found[..., 2 * rim + 1 - kind] = (
                    value,
                    value * slopes[kind] * sigma[layer][:, None] / media[layer].density,
                )
        return found

    def incident(source: jaxcq.PlaneWave | jaxcq.PointSource, layer: int, r: float) -> np.ndarray:
        logs, slopes = bessel(layer, r)
        if isinstance(source, jaxcq.PlaneWave):
            kind, value = (
                0,
                (-1.0) ** n * np.exp(logs[0] - sigma[0][:, None] * (center / heading(source)).real),
            )
        else:
            distance = abs(complex(*source.position) - center)
            kind = int(r > distance)
            value = media[layer].density / (2 * np.pi) * np.exp(logs[kind] + bessel(layer, distance)[0][1 - kind])
        return np.stack([value, value * slopes[kind] * sigma[layer][:, None] / media[layer].density])

    def heading(source: jaxcq.PlaneWave | jaxcq.PointSource) -> complex:
        z = complex(*source.direction) if isinstance(source, jaxcq.PlaneWave) else complex(*source.position) - center
        return z / abs(z) if z else 1

    def conditions(jumps: list[np.ndarray]) -> np.ndarray:
        """Both jumps vanish at each rim; an obstacle's rim keeps one, and its inner mode is zero."""
        rows = np.moveaxis(np.concatenate(jumps), 0, 2)
        if regions[-1].impedance:
            rows[:, :, -2] = rows[:, :, -1] - (s / regions[-1].impedance * rows[:, :, -2].T).T
            rows[:, :, -1] = 0
        elif regions[-1].boundary:
            rows[:, :, -2] = rows[:, :, -1 if regions[-1].boundary == "hard" else -2]
            rows[:, :, -1] = 0
        return rows

    matrix = conditions([modes(k, r) - modes(k + 1, r) for k, r in enumerate(radii)])
    if regions[-1].boundary:
        matrix[..., -1, -1] = 1
    total = np.zeros((len(s), len(scene.sources), len(scene.receivers.points)), complex)
    for i, source in enumerate(scene.sources):
        plane = isinstance(source, jaxcq.PlaneWave)
        host = 0 if plane else int(np.sum(abs(complex(*source.position) - center) < radii))
        load = conditions(
            [
                ((host == k + 1) - (host == k)) * incident(source, host, r)
                if host - k in (0, 1)
                else np.zeros((2, len(s), orders), complex)
                for k, r in enumerate(radii)
            ]
        )
        amplitudes = np.linalg.solve(matrix, load[..., None])[..., 0]
        for j, point in enumerate(scene.receivers.points):
            z = complex(*point)
            layer = int(np.sum(abs(z - center) < radii))
            angular = np.where(n, 2, 1) * np.cos(n * np.angle((z - center) / heading(source)))
            total[:, i, j] = np.sum(modes(layer, abs(z - center))[0] * amplitudes, axis=2) @ angular
            if scattered:
                continue
            if layer == host and plane:
                total[:, i, j] += np.exp(-sigma[0] * (z / heading(source)).real)
            elif layer == host:
                direct = kv(0, sigma[host] * abs(z - complex(*source.position)))
                total[:, i, j] += media[host].density / (2 * np.pi) * direct
    return total


def traces(scene: jaxcq.Scene, highest_frequency: float, lead: float = 0.0, transfer=response) -> np.ndarray:
    """The traces (source, time, receiver), by the Bromwich integral of the exact response.

    The signals must have nothing above `highest_frequency`, nor before `-lead`.
    """
    period = 4 * (scene.time.end + lead)
    count = int(highest_frequency * period) + 1
    s = (30 + 2j * np.pi * np.arange(count)) / period
    t = period * np.arange(4 * count) / (4 * count)
    samples = np.array([source.signal(t - lead) for source in scene.sources]) * np.exp(-s[0].real * t)
    spectra = np.fft.rfft(samples)[:, :count] * np.where(np.arange(count), 2, 1) / len(t)
    phases = np.exp(np.outer(scene.time.values + lead, s))
    return np.einsum("tf,sf,fsr->str", phases, spectra, transfer(scene, s)).real
