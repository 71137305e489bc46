"""Find cylinders in microwave measurements of the Institut Fresnel, starting with no region at all.

    python -m experiments.inversion.fresnel FoamDielExtTM.exp [DIR] [--discs]

The file belongs to the Institut Fresnel's 2005 database, which the institute distributes (Geffrin, Sabouroux and
Eyraud, Inverse Problems 21, 2005). Microwaves obey the acoustic equation with a speed of c / sqrt(permittivity). The
density is 1 for TM waves, and the permittivity for TE waves. Lengths are in mm and times in ns.

With --discs the fit starts from the nominal discs of FoamDielInt or FoamDielExt, and keeps their radii.
"""

import re
from pathlib import Path

import jax
import numpy as np

import jaxcq
from jaxcq import inverse

from .._arguments import argument_parser

LIGHT, RING = 299.792458, 1670.0
FOAM, PLASTIC = 40.0, 15.5  # radii


def on_ring(degrees: float) -> tuple[float, float]:
    return RING * np.cos(np.radians(degrees)), RING * np.sin(np.radians(degrees))


def read(path: Path) -> tuple[jaxcq.Scene, inverse.FrequencyData]:
    """The empty scene, and the scattered field, calibrated by the incident field opposite each source."""
    table = np.loadtxt(path, encoding="latin-1")
    view, receiver = table[:, :2].T.round().astype(int) - 1
    gigahertz, frequency = np.unique(table[:, 2], return_inverse=True)
    s, angles = 2j * np.pi * gigahertz, 360 * np.arange(view.max() + 1) // (view.max() + 1)
    total, incident = np.full((2, len(s), len(angles), 360), np.nan, complex)
    place = frequency, view, receiver
    total[place], incident[place] = table[:, 3] + 1j * table[:, 4], table[:, 5] + 1j * table[:, 6]

    empty = jaxcq.Scene(
        background=jaxcq.Material(LIGHT),
        sources=[jaxcq.PointSource(on_ring(degrees)) for degrees in angles],
        receivers=[on_ring(degrees) for degrees in range(360)],
        solver=jaxcq.Solver(tolerance=1e-3),
    )
    opposite = slice(None), np.arange(len(angles)), (angles + 180) % 360
    modelled = jaxcq.harmonic(empty, gigahertz).total
    scattered = (total - incident) * (modelled[opposite] / incident[opposite])[..., None]
    norms = np.sqrt(np.nansum(np.abs(scattered) ** 2, axis=2, keepdims=True))
    return empty, inverse.FrequencyData(scattered, s, weights=1 / norms, field="scattered")


def with_nominal_discs(empty: jaxcq.Scene, is_outside: bool, is_te: bool) -> jaxcq.Scene:
    def material(permittivity: float) -> jaxcq.Material:
        return jaxcq.Material(LIGHT / permittivity**0.5, permittivity if is_te else 1.0)

    plastic = jaxcq.Circle((-(FOAM + PLASTIC) if is_outside else -5, 0), PLASTIC)
    foam = jaxcq.Region("foam", jaxcq.Circle((0, 0), FOAM), material(1.2))
    return empty.replace(regions=[foam, jaxcq.Region("plastic", plastic, material(2.0))])


def describe(fit: inverse.Fit) -> str:
    lines = [f"{fit.message} The relative residual is {fit.relative_residual:.3f}."]
    for region in fit.scene.regions:
        points = fit.outlines[region.name].points
        *centre, _ = np.linalg.lstsq(np.column_stack([2 * points, np.ones(len(points))]), np.sum(points**2, axis=1))[0]
        radii = np.linalg.norm(points - centre, axis=1)
        filling = region.boundary or f"permittivity {(LIGHT / region.material.speed) ** 2:.3f}"
        lines.append(
            f"  {region.name:9} {filling}, centre ({centre[0]:.2f}, {centre[1]:.2f}) mm, "
            f"radius from {radii.min():.2f} to {radii.max():.2f} mm"
        )
    return "\n".join(lines)


def main(path: Path, out: Path, discs: bool) -> None:
    jax.config.update("jax_enable_x64", True)
    empty, data = read(path)
    is_te = bool(re.search(r"Polarization\W*TE", path.read_text("latin-1")[:2000])) or path.stem.endswith("TE")
    material = "kappa" if is_te else "speed"
    if discs:
        start = with_nominal_discs(empty, "Ext" in path.stem, is_te)
        fit = inverse.fit(start, data, [material, "center"], progress=True)
    else:
        fit = inverse.fit(empty, data, [material, "shape"], progress=True)
    fit.save(out)
    print(describe(fit))


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("data", type=Path, metavar="FILE.exp")
    parser.add_argument("--discs", action="store_true")
    parser.add_argument("out", nargs="?", type=Path, default="out/fresnel", metavar="DIR")
    options = parser.parse_args()
    main(options.data, options.out, options.discs)
