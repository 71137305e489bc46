"""Deepwave's `acoustic` propagator on a scene with one point source. Needs `pip install deepwave`.

It has single precision. Compressibility and density are averaged over each cell, straight interfaces lie
midway between nodes, and the points are placed by Hicks interpolation of half-width 8.
"""

import warnings
from typing import NamedTuple

import deepwave
import numpy as np
import torch
from scipy.interpolate import CubicSpline

import jaxcq
from jaxcq.scene import layout_of, material_values

warnings.filterwarnings("ignore", "the Hicks interpolation window")

_SUBCELLS = 8


class Setup(NamedTuple):
    """The defaults suit a scene of a few wavelengths, in units of its own size and speed."""

    order: int = 4
    courant: float = 0.599
    pml: float = 0.8  # its thickness
    margin: float = 0.2
    fastest: float = 2.0  # the least speed that sets the step and the strength of the PML


SMALL_SCENES = Setup()


class Grid:
    def __init__(self, scene: jaxcq.Scene, spacing: float, setup: Setup = SMALL_SCENES) -> None:
        self.scene, self.spacing, self.setup, (source,) = scene, spacing, setup, scene.sources
        interfaces = layout_of(scene).interfaces
        probes = np.array([source.position, *scene.receivers.points])
        extent = np.vstack([probes, interfaces.outline()])
        margin = max(setup.margin, 9 * spacing)
        low = np.floor((extent.min(axis=0) - margin) / spacing) + 0.5
        self.shape = tuple(np.ceil((extent.max(axis=0) + margin) / spacing - low).astype(int) + 1)
        nodes = (np.stack(np.indices(self.shape), axis=-1).reshape(-1, 2) + low) * spacing

        # The share of each medium in each cell; only cells that an interface may cross are subdivided.
        shares = np.eye(interfaces.region_count)[interfaces.region_at(nodes)]
        cut = np.flatnonzero(interfaces.distance(nodes) < 0.71 * spacing)
        offsets = (np.stack(np.indices((_SUBCELLS,) * 2), axis=-1).reshape(-1, 2) + 0.5) / _SUBCELLS - 0.5
        inside = interfaces.region_at((nodes[cut, None] + spacing * offsets).reshape(-1, 2)).reshape(len(cut), -1)
        shares[cut] = np.eye(interfaces.region_count)[inside].mean(axis=1)
        self.shares = torch.tensor(shares, dtype=torch.float32)

        self.fastest = max(setup.fastest, material_values(scene, "speed").max())
        self.step = setup.courant * spacing / (self.fastest * np.sqrt(2))
        signal, self.start = source.signal, source.signal.delay - 1.25 / source.signal.frequency
        self.stride = max(1, int(0.05 / self.step))  # a gradient needs the field only this often
        strides = int((scene.time.end - self.start) / (self.step * self.stride)) + 2
        self.times = self.start + self.step * np.arange(strides * self.stride)
        late = self.times + self.step / 2 - signal.delay  # the volume rate is the integral of the Ricker signal
        rate = late * np.exp(-((np.pi * signal.frequency * late) ** 2)) / spacing**2
        places = torch.tensor(probes / spacing - low)[None]
        self.source, self.receivers = (
            deepwave.Hicks(part, 8, dtype=torch.float32) for part in (places[:, :1], places[:, 1:])
        )
        self.rate = torch.tensor(rate, dtype=torch.float32)[None, None]

    def run(self, speed: torch.Tensor) -> torch.Tensor:
        """The pressure (receiver, step)."""
        density = torch.tensor(material_values(self.scene, "density"), dtype=torch.float32)
        rho = self.shares @ density
        v = (rho * (self.shares @ (1 / (density * speed**2)))) ** -0.5
        with warnings.catch_warnings(action="ignore"):  # about coarse grids
            return deepwave.acoustic(
                v.reshape(self.shape),
                rho.reshape(self.shape),
                self.spacing,
                self.step,
                sources={"volume_rate": (self.rate, self.source)},
                receivers={"p": self.receivers},
                accuracy=self.setup.order,
                pml_width=round(self.setup.pml / self.spacing),
                pml_freq=self.scene.sources[0].signal.frequency / 10,
                max_vel=self.fastest * 1.0001,
                model_gradient_sampling_interval=self.stride,
            ).receiver_amplitudes_p[0]

    def speeds(self) -> torch.Tensor:
        return torch.tensor(material_values(self.scene, "speed"), dtype=torch.float32)

    def traces(self, pressure: torch.Tensor) -> np.ndarray:
        """(source, time, receiver) at the scene's times."""
        values = pressure.detach().numpy().T
        return CubicSpline(self.times[: len(values)], values)(np.maximum(self.scene.time.values, self.start))[None]

    def gradient(self) -> torch.Tensor:
        speed = self.speeds().requires_grad_()
        (self.run(speed) ** 2).sum().backward()
        return speed.grad

    def jacobian(self) -> list[torch.Tensor]:
        """By one-sided differences, which is the least that its speeds can cost: one more run for each."""
        speed = self.speeds()
        base = self.run(speed)
        return [self.run(speed * (1 - 1e-3 * row)) - base for row in torch.eye(len(speed))]
