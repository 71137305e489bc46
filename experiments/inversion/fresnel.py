"""Fit two nested cylinders to microwave measurements of the Institut Fresnel.

    python -m experiments.inversion.fresnel FoamDielIntTM.exp [DIR]

The file belongs to the Institut Fresnel's 2005 database, which the institute distributes (Geffrin,
Sabouroux and Eyraud, Inverse Problems 21, 2005). TM microwaves obey the acoustic equation with unit
density and a speed of c / sqrt(permittivity). Lengths are in mm and times in ns.
"""

import jax
import numpy as np

import jaxcq
from jaxcq import inverse

from .._arguments import argument_parser

LIGHT, RING = 299.792458, 1670.0
GIGAHERTZ = np.arange(2, 11)


def starting_scene() -> jaxcq.Scene:
    def on_ring(degrees: float, radius: float = RING) -> tuple[float, float]:
        return radius * np.cos(np.radians(degrees)), radius * np.sin(np.radians(degrees))

    pulse = jaxcq.Ricker(frequency=3.0, delay=0.6)  # a scene needs one; data in frequency do not depend on it
    return jaxcq.Scene(
        background=jaxcq.Material(LIGHT),
        regions=[
            jaxcq.Region("foam", jaxcq.Circle((0, 0), 40.0), jaxcq.Material(LIGHT / 1.2**0.5)),
            jaxcq.Region("plastic", jaxcq.Circle((-5, 0), 15.5), jaxcq.Material(LIGHT / 2.0**0.5)),
        ],
        # A micrometre outside the ring, because a source may not lie on a receiver.
        sources=[jaxcq.PointSource(on_ring(45 * view, RING + 1e-3), pulse) for view in range(8)],
        receivers=[on_ring(degrees) for degrees in range(360)],
        time=jaxcq.Time(2.0, 100),
    )


def read_data(path: str, scene: jaxcq.Scene) -> inverse.FrequencyData:
    """The scattered field, calibrated by the incident field opposite each source."""
    table, s = np.loadtxt(path), 2j * np.pi * GIGAHERTZ
    view, receiver, frequency = table[:, :3].T.round().astype(int)
    total, incident = np.full((2, len(s), 8, 360), np.nan, complex)
    place = frequency - GIGAHERTZ[0], view - 1, receiver - 1
    total[place], incident[place] = table[:, 3] + 1j * table[:, 4], table[:, 5] + 1j * table[:, 6]

    empty = scene.replace(regions=[])
    modelled = np.asarray(jaxcq.Model(empty).response(empty.materials, s))
    opposite = slice(None), np.arange(8), (45 * np.arange(8) + 180) % 360
    scattered = (total - incident) * (modelled[opposite] / incident[opposite])[..., None]
    norms = np.sqrt(np.nansum(np.abs(scattered) ** 2, axis=2, keepdims=True))
    return inverse.FrequencyData(scattered, s, weights=1 / norms, field="scattered")


def main(path: str, out: str) -> None:
    jax.config.update("jax_enable_x64", True)
    scene = starting_scene()
    data = read_data(path, scene)
    for label, parameters in (("materials", ["speed"]), ("materials_and_centres", ["speed", "center"])):
        fit = inverse.fit(scene, data, parameters, progress=True)
        fit.save(f"{out}/{label}")
        print(f"Fitted {label}: relative residual {fit.relative_residual:.3f}")
        for region in fit.scene.regions:
            (x, y), permittivity = region.shape.center, (LIGHT / region.material.speed) ** 2
            print(f"  {region.name:8} permittivity {permittivity:.3f}, centre ({x:.2f}, {y:.2f}) mm")


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("data", metavar="FoamDielIntTM.exp")
    parser.add_argument("out", nargs="?", default="out/fresnel", metavar="DIR")
    options = parser.parse_args()
    main(options.data, options.out)
