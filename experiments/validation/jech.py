"""Target strengths beside the benchmark of Jech et al., J. Acoust. Soc. Am. 138 (2015).

    python -m experiments.validation.jech BY_FREQUENCY.csv BY_ANGLE.csv [--only NAME ...] [--out DIR]

The tables are those of the echoSMs project (ICES), with the columns Frequency_kHz or Angle_deg, and Sphere_Rigid and so
on. Every tabulated value of the spheres, the shells and the spheroids is computed. Where one is more than 0.1 dB off,
it is computed again at ever tighter tolerances. A value 20 dB below its neighbours' peak counts as lying in a null.
The soft and the hard spheroid are also compared with a sum of multipoles, which shares no numerics with jaxcq.
"""

import csv
from pathlib import Path
from typing import NamedTuple

import jax
import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import maximum_filter1d

import jaxcq
from jaxcq import Material, Region

from .._arguments import argument_parser
from .exact.spheroid import spheroid_echoes

WATER, GAS, WEAK = Material(1477.3, 1026.8), Material(345.0, 1.24), Material(1480.3, 1028.9)
BALL, CORE = (jaxcq.Sphere((0, 0, 0), radius) for radius in (0.01, 0.009))
RADIUS, HALF_LENGTH = 0.01, 0.07
SPHEROID = jaxcq.Ellipsoid((0, 0, 0), (RADIUS, RADIUS, HALF_LENGTH))
TARGETS = {
    "Sphere_Rigid": [Region("ball", BALL, boundary="hard")],
    "Sphere_PressureRelease": [Region("ball", BALL, boundary="soft")],
    "Sphere_Gas": [Region("ball", BALL, GAS)],
    "Sphere_WeaklyScattering": [Region("ball", BALL, WEAK)],
    "ShellSphere_PressureRelease": [Region("shell", BALL, WEAK), Region("core", CORE, boundary="soft")],
    "ShellSphere_Gas": [Region("shell", BALL, Material(1570.0, 1070.0)), Region("core", CORE, GAS)],
    "ShellSphere_WeaklyScattering": [Region("shell", BALL, WEAK), Region("core", CORE, Material(1483.3, 1031.0))],
    "ProlateSpheroid_Rigid": [Region("body", SPHEROID, boundary="hard")],
    "ProlateSpheroid_PressureRelease": [Region("body", SPHEROID, boundary="soft")],
    "ProlateSpheroid_WeaklyScattering": [Region("body", SPHEROID, WEAK)],
}
SWEEP_FREQUENCY = 38e3
TOLERANCE = 1e-3  # of each echo: 0.009 dB
ALLOWED = 0.1  # dB
NULL_DEPTH, NEIGHBOURS = 20.0, 7  # dB, and the values among which the peak is taken


class Curve(NamedTuple):
    name: str
    variable: str
    at: np.ndarray
    published: np.ndarray
    computed: np.ndarray


def scene_of(name: str) -> jaxcq.Scene:
    """The wave meets a spheroid end on."""
    wave = jaxcq.PlaneWave((0, 0, 1))
    return jaxcq.Scene(background=WATER, regions=TARGETS[name], sources=[wave], receivers=[(0, 0, -1)], units="SI")


def frequencies_and_angles(variable: str, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Against the frequency, a spheroid is met broadside."""
    return (np.array([SWEEP_FREQUENCY]), at) if variable == "Angle_deg" else (1e3 * at, np.array([90.0]))


def strengths(name: str, variable: str, at: np.ndarray, tolerance: float) -> np.ndarray:
    frequencies, angles = frequencies_and_angles(variable, at)
    found = jaxcq.far_field(scene_of(name), frequencies, 36, tolerance, incidence=angles, towards="x")
    return found.target_strength.ravel()


def by_multipoles(boundary: str, variable: str, at: np.ndarray) -> np.ndarray:
    """The strengths of the soft or the hard spheroid."""
    frequencies, angles = frequencies_and_angles(variable, at)
    wavenumbers = 2 * np.pi * frequencies / WATER.speed
    return np.concatenate([spheroid_echoes(HALF_LENGTH, RADIUS, k, angles, boundary == "hard") for k in wavenumbers])


def published(path: Path, name: str) -> tuple[str, np.ndarray, np.ndarray]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    variable = next(iter(rows[0]))
    known = [(float(row[variable]), float(row[name])) for row in rows if row.get(name, "NA") != "NA"]
    return variable, *np.reshape(known, (-1, 2)).T


def report(curve: Curve) -> None:
    name, variable, at, theirs, ours = curve
    is_null = ours < maximum_filter1d(ours, NEIGHBOURS) - NULL_DEPTH
    off = np.abs(ours - theirs)
    exceptions = np.flatnonzero(off > ALLOWED)
    print(
        f"{name} by {variable}: {len(at)} values, {len(exceptions)} more than {ALLOWED} dB off; the median is "
        f"{np.median(off):.3f} dB, and the largest away from nulls {off[~is_null].max():.3f} dB",
        flush=True,
    )
    body = TARGETS[name][0]
    if body.shape is SPHEROID and body.boundary:
        multipoles = by_multipoles(body.boundary, variable, at)
        ours_off, theirs_off = (np.abs(values - multipoles).max() for values in (ours, theirs))
        print(f"  Multipoles differ by up to {ours_off:.4f} dB from jaxcq, and {theirs_off:.2f} dB from the table.")
    if len(exceptions):
        finer = np.transpose([strengths(name, variable, at[exceptions], TOLERANCE / factor) for factor in (10, 100)])
        for k, converging in zip(exceptions, finer, strict=True):
            values = ", ".join(f"{value:.4f}" for value in (ours[k], *converging))
            print(f"  at {at[k]:g}{' (a null)' if is_null[k] else ''}: published {theirs[k]:.2f}, computed {values}")


def draw(curves: list[Curve], path: Path) -> None:
    rows = -(-len(curves) // 3)
    figure, panels = plt.subplots(rows, 3, figsize=(12, 2.6 * rows), layout="constrained", squeeze=False)
    for axes in panels.ravel()[len(curves) :]:
        axes.set_axis_off()
    for axes, curve in zip(panels.ravel(), curves, strict=False):
        axes.plot(curve.at, curve.published, ".", color="0.6", label="published")
        axes.plot(curve.at, curve.computed, linewidth=0.9, label="jaxcq")
        axes.set(title=curve.name, xlabel=curve.variable, ylabel="target strength, dB")
    panels[0, 0].legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("tables", nargs=2, type=Path, metavar="TABLE.csv")
    parser.add_argument("--only", nargs="+", choices=list(TARGETS), default=list(TARGETS), metavar="NAME")
    parser.add_argument("--out", type=Path, default=Path("out/jech"))
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    curves = []
    for name in options.only:
        for variable, at, theirs in (published(table, name) for table in options.tables):
            if len(at):
                curves.append(Curve(name, variable, at, theirs, strengths(name, variable, at, TOLERANCE)))
                report(curves[-1])
        jax.clear_caches()
    options.out.mkdir(parents=True, exist_ok=True)
    draw(curves, options.out / "jech.png")


if __name__ == "__main__":
    main()
