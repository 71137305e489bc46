"""Error against time on `crystal` and `large_disc`, beside Deepwave.

python -m experiments.benchmarks.versus_grid_large [NAME ...] [--longest 100]

Each scene keeps its point source. jaxcq is timed as a whole command, and Deepwave by its propagation alone. Deepwave
gets order 8, an absorbing layer of three wavelengths, and the transforms that remove the dispersion of its time steps.
"""

import dataclasses
import tempfile
import time
from pathlib import Path

import numpy as np
import torch
from scipy.special import erfc

import jaxcq
from jaxcq import Circle, Material, Ricker
from tests.helpers import REFERENCE, error, read_traces

from .._arguments import argument_parser
from .grid_peer import Grid, Setup
from .measure import lu_unit, run_command

TOLERANCES = {"crystal": (1e-1, 1e-2, 1e-4), "large_disc": (1e-1, 1e-2, 1e-3)}
# In wavelengths, around the scene. On the large disc, waves that graze a nearer absorbing layer come back at 1e-2.
MARGINS = {"crystal": 0.3, "large_disc": 8.0}
_HIGHEST = 4.5  # of the pulse's peak frequency; it holds nothing above
_OVERRUN = 4  # periods after the record, over which the pressure is tapered


def in_own_units(scene: jaxcq.Scene) -> jaxcq.Scene:
    """Lengths in wavelengths and times in periods of the pulse's peak, and densities in the background's."""
    (source,), outside = scene.sources, scene.background
    frequency = source.signal.frequency
    wavelength = outside.speed / frequency
    regions = [
        dataclasses.replace(
            region,
            shape=Circle(np.divide(region.shape.center, wavelength), region.shape.radius / wavelength),
            material=Material(region.material.speed / outside.speed, region.material.density / outside.density),
        )
        for region in scene.regions
    ]
    return jaxcq.Scene(
        background=Material(1.0),
        regions=regions,
        sources=[
            jaxcq.PointSource(np.divide(source.position, wavelength), Ricker(1.0, source.signal.delay * frequency))
        ],
        receivers=np.divide(scene.receivers.points, wavelength),
        time=jaxcq.Time(scene.time.end * frequency + _OVERRUN, 100),
    )


def peer_run(scene: jaxcq.Scene, cells: int, margin: float) -> tuple[np.ndarray, float]:
    """The traces with so many cells to a wavelength, and the seconds.

    With steps of `dt`, the frequency `omega` behaves as `2 sin(omega dt / 2) / dt` should. So the source is sent, and
    the pressure is read, with the one in the place of the other.
    """
    own = in_own_units(scene)
    grid = Grid(own, 1 / cells, Setup(order=8, courant=0.599, pml=3.0, margin=margin, fastest=1.0))
    elapsed, step = grid.times - grid.start, grid.step
    spacing = np.pi / elapsed[-1]
    true = np.arange(spacing / 2, 2 * np.pi * _HIGHEST, spacing)
    stepped = 2 / step * np.arcsin(true * step / 2)

    spectrum = step * np.exp(-1j * np.outer(true, elapsed + step / 2)) @ grid.rate[0, 0].numpy()
    weights = spacing / np.pi / np.cos(stepped * step / 2)
    rate = (np.exp(1j * np.outer(elapsed + step / 2, stepped)) @ (weights * spectrum)).real
    grid.rate = torch.tensor(rate, dtype=torch.float32)[None, None]

    began = time.perf_counter()
    pressure = grid.run(grid.speeds()).numpy().T
    seconds = time.perf_counter() - began

    taper = erfc(8 * (grid.times - own.time.end) / _OVERRUN + 4) / 2
    heard = step * np.exp(-1j * np.outer(stepped, elapsed)) @ (taper[:, None] * pressure)
    times = scene.time.values * scene.sources[0].signal.frequency - grid.start
    traces = spacing / np.pi * (np.exp(1j * np.outer(times, true)) @ heard).real * (times >= 0)[:, None]
    return scene.background.density * traces[None], seconds


def compare(name: str, longest: float, unit: float) -> None:
    whole = jaxcq.load_scene(REFERENCE / f"{name}.toml")
    scene = whole.replace(sources=whole.sources[-1:])
    exact = read_traces(REFERENCE / f"{name}.csv", len(whole.sources))[-1:]
    for cells in (6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192):
        traces, seconds = peer_run(scene, cells, MARGINS[name])
        print(
            f"{name}, Deepwave, {cells} cells: error {error(traces, exact):.1e}, {seconds / unit:.1f} LU units",
            flush=True,
        )
        if seconds > longest / 2.5:
            break
    for tolerance in TOLERANCES[name]:
        with tempfile.TemporaryDirectory() as out:
            seconds, _ = run_command("run", scene, Path(out), "--tolerance", tolerance)
            found = error(jaxcq.load_result(out).total, exact)
        print(f"{name}, jaxcq at {tolerance:g}: error {found:.1e}, {seconds / unit:.1f} LU units", flush=True)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="crystal or large_disc; by default both")
    parser.add_argument("--longest", type=float, default=100.0, help="seconds that Deepwave's finest run may take")
    options, unit = parser.parse_args(), lu_unit()
    for name in options.names or TOLERANCES:
        compare(name, options.longest, unit)
