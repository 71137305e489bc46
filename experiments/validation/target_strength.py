"""Target strengths of four spheres beside the benchmark of Jech et al., J. Acoust. Soc. Am. 138 (2015).

    python -m experiments.validation.target_strength TABLE.csv

The table is that of the echoSMs project (ICES), with the columns Frequency_kHz, Sphere_Rigid, Sphere_Gas and so on.
The exit status is 1 if a value is more than 0.1 dB off.
"""

import csv
import sys

import jax

import jaxcq

from .._arguments import argument_parser

KILOHERTZ = 12, 38, 70, 120
SPHERES = {
    "Rigid": {"boundary": "hard"},
    "PressureRelease": {"boundary": "soft"},
    "Gas": {"material": jaxcq.Material(345.0, 1.24)},
    "WeaklyScattering": {"material": jaxcq.Material(1480.3, 1028.9)},
}


def sphere_scene(kind: str) -> jaxcq.Scene:
    return jaxcq.Scene(
        background=jaxcq.Material(1477.3, 1026.8),
        regions=[jaxcq.Region("sphere", jaxcq.Sphere((0, 0, 0), 0.01), **SPHERES[kind])],
        sources=[jaxcq.PlaneWave((0, 0, 1), jaxcq.Ricker(38e3, 1e-4))],
        receivers=[(0, 0, -0.1)],
        time=jaxcq.Time(4e-4, 400),
    )


def main(path: str) -> int:
    jax.config.update("jax_enable_x64", True)
    with open(path, newline="") as file:
        table = {float(row["Frequency_kHz"]): row for row in csv.DictReader(file)}
    worst = 0.0
    for kind in SPHERES:
        found = jaxcq.far_field(sphere_scene(kind), [1e3 * f for f in KILOHERTZ], 1, 1e-2, progress=True)
        pairs = list(
            zip(found.target_strength[:, 0], (float(table[f][f"Sphere_{kind}"]) for f in KILOHERTZ), strict=True)
        )
        worst = max(worst, *(abs(ours - theirs) for ours, theirs in pairs))
        print(f"{kind:<17}", *(f"{ours:8.3f} ({theirs:.2f})" for ours, theirs in pairs), flush=True)
    print(f"The largest difference is {worst:.3f} dB.")
    return int(worst > 0.1)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("table", metavar="TABLE.csv")
    sys.exit(main(parser.parse_args().table))
