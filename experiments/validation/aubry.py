"""Benchmarks 1 to 6 of Aubry et al., J. Acoust. Soc. Am. 152 (2022): transcranial ultrasound at 500 kHz.

    python -m experiments.validation.aubry [NUMBER ...] [--piston] [--tolerance 1e-3] [--out DIR]

A focused bowl, or a flat piston, sends 60 kPa into water (1), lossy water (2), a flat bone (3), and flat skin, three
layers of bone and brain (4). Benchmarks 5 and 6 bend those to an outer bone radius of 75 mm. Here that skull is half a
sphere, so that no far wall sends the wave back. The metrics are taken behind the bone: the peak, its position on the
axis, and the length and the width of the zone above half of it.
"""

from pathlib import Path
from typing import NamedTuple

import jax
import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import RectBivariateSpline

import jaxcq
from jaxcq import Arc, Material, Region

from .._arguments import argument_parser

FREQUENCY, AMPLITUDE = 5e5, 60e3
BONE_START, BONE_END, BONE_RADIUS = 0.03, 0.0365, 0.075
CENTRE = BONE_START + BONE_RADIUS
GRID = jaxcq.Grid(pixels=(71, 241), min=(0.0, 0.0), max=(0.035, 0.12), slice="y=0")  # every half millimetre
FINE_STEP = 1e-5  # of the interpolated field


def tissue(speed: float, density: float, decibels_per_centimetre: float) -> Material:
    return Material(speed, density, attenuation=100 * decibels_per_centimetre, reference_frequency=FREQUENCY)


WATER, CORTICAL, BRAIN = Material(1500.0, 1000.0), tissue(2800, 1850, 4), tissue(1560, 1040, 0.3)
ONE_LAYER = [("bone", BONE_START, BONE_END, CORTICAL)]
FIVE_LAYERS = [
    ("skin", 0.026, BONE_START, tissue(1610, 1090, 0.2)),
    ("outer_table", BONE_START, 0.0315, CORTICAL),
    ("diploe", 0.0315, 0.0355, tissue(2300, 1700, 8)),
    ("inner_table", 0.0355, BONE_END, CORTICAL),
    ("brain", BONE_END, None, BRAIN),
]


class Metrics(NamedTuple):
    peak: float  # Pa
    position: float  # m, as are the others
    length: float
    width: float


def dome(start: float, end: float | None) -> jaxcq.Revolved:
    """Half a spherical shell, which meets the axis between two heights; or half a ball."""
    outer, diagonal = CENTRE - start, np.sqrt(0.5)
    path = [(0.0, -outer), Arc((diagonal * outer, -diagonal * outer), (outer, 0.0))]
    if end is None:
        path.append((0.0, 0.0))
    else:
        inner = CENTRE - end
        path += [(inner, 0.0), Arc((diagonal * inner, -diagonal * inner), (0.0, -inner))]
    return jaxcq.Revolved((0, 0, CENTRE), (0, 0, 1), path)


def scene_of(number: int, is_piston: bool = False) -> jaxcq.Scene:
    layers = {3: ONE_LAYER, 4: FIVE_LAYERS, 5: ONE_LAYER, 6: FIVE_LAYERS}.get(number, [])
    shape = dome if number > 4 else jaxcq.Layer
    regions = [Region(name, shape(start, end), material) for name, start, end, material in layers]
    if number == 6:
        regions.append(Region("deep_brain", jaxcq.Layer(min=CENTRE), BRAIN))
    face = jaxcq.Disc((0, 0, 0), (0, 0, 1), 0.01) if is_piston else jaxcq.Bowl((0, 0, 0), (0, 0, 0.064), 0.064)
    return jaxcq.Scene(
        background=tissue(1500, 1000, 1) if number == 2 else WATER,
        regions=regions,
        sources=[jaxcq.Transducer(face)],
        receivers=[(0, 0, height) for height in np.arange(0.04, 0.081, 0.005)],
        units="SI",
    )


def metrics(radii: np.ndarray, heights: np.ndarray, pressure: np.ndarray) -> Metrics:
    """From the complex pressure (height, radius). A zone that goes on beyond the bone or the grid has no length."""
    behind = heights >= BONE_END - 1e-9
    carrier = np.exp(2j * np.pi * FREQUENCY / WATER.speed * heights[behind, None])  # what is left is smooth
    mirrored = np.hstack([pressure[behind, :0:-1], pressure[behind]]) * carrier
    axes = heights[behind], np.append(-radii[:0:-1], radii)
    parts = [RectBivariateSpline(*axes, part, kx=5, ky=5) for part in (mirrored.real, mirrored.imag)]

    def amplitude(height: np.ndarray | float, radius: np.ndarray | float) -> np.ndarray:
        return np.hypot(*(part(height, radius).ravel() for part in parts))

    def above_half(values: np.ndarray) -> float:
        top = values.argmax()
        below = np.flatnonzero(values < values[top] / 2)
        before, after = below[below < top], below[below > top]
        return (after[0] - before[-1] - 1) * FINE_STEP if len(before) and len(after) else np.nan

    along, across = (np.arange(axis[0], axis[-1], FINE_STEP) for axis in axes)
    on_axis = amplitude(along, 0.0)
    position = along[on_axis.argmax()]
    return Metrics(on_axis.max(), position, above_half(on_axis), above_half(amplitude(position, across)))


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("numbers", nargs="*", type=int, metavar="NUMBER", help="from 1 to 6; all by default")
    parser.add_argument("--piston", action="store_true", help="of 20 mm, in place of the bowl")
    parser.add_argument("--tolerance", type=float, default=1e-3)
    parser.add_argument("--out", type=Path, default=Path("out/aubry"))
    options = parser.parse_args()
    numbers = options.numbers or list(range(1, 7))
    if not set(numbers) <= set(range(1, 7)):
        parser.error("the benchmarks are numbered from 1 to 6")
    jax.config.update("jax_enable_x64", True)

    rows = -(-len(numbers) // 2)
    figure, panels = plt.subplots(rows, 2, figsize=(10, 2.7 * rows), layout="constrained", squeeze=False)
    print("benchmark  unknowns  peak/kPa  position/mm  length/mm  width/mm")
    for number, axes in zip(numbers, panels.ravel(), strict=False):
        found = jaxcq.harmonic(scene_of(number, options.piston), FREQUENCY, options.tolerance, maps=GRID)
        radii, heights, pressure = found.maps.x, found.maps.y, AMPLITUDE * found.maps.total[0, 0]
        peak, *lengths = metrics(radii, heights, pressure)
        print(
            f"{number:9} {found.unknowns[0]:9} {peak / 1e3:9.1f}",
            *(f"{1e3 * own:10.2f}" for own in lengths),
            flush=True,
        )
        whole = np.abs(np.hstack([pressure[:, :0:-1], pressure])).T / 1e3
        image = axes.imshow(whole, extent=(0, 120, -35, 35), cmap="magma", vmin=0, interpolation="bicubic")
        axes.set(title=f"Benchmark {number}", xlabel="z, mm", ylabel="x, mm")
        figure.colorbar(image, label="kPa")
        jax.clear_caches()
    options.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.out / "aubry.png", dpi=100)


if __name__ == "__main__":
    main()
