"""The pattern of BeTSSi model 3, a rigid hull 33 wavelengths long, beside a published computation.

    python -m experiments.validation.betssi TABLE.csv [--tolerance 1e-3] [--out DIR]

The table has the columns angle and target_strength: the bistatic pattern at 1000 Hz of a wave from 240 degrees, from
the ASIGA project. The exit status is 1 unless the two agree to 1e-3 of the peak, and to 0.1 dB in the backscatter.
"""

import sys
from pathlib import Path

import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxcq

from .._arguments import argument_parser

FREQUENCY, TOLERANCE = 1000.0, 1e-3
SOURCE_ANGLE = 240.0  # degrees
BOW, STERN = (5.0, -19.5), (3.0, 21.5)  # the radius and the centre of each half sphere


def towards(degrees: np.ndarray) -> np.ndarray:
    angles = np.radians(degrees)
    return np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1)


def hull_scene() -> jaxcq.Scene:
    (wide, low), (narrow, high), diagonal = BOW, STERN, np.sqrt(0.5)
    path = [
        (0.0, low - wide),
        jaxcq.Arc((diagonal * wide, low - diagonal * wide), (wide, low)),
        (narrow, high),
        jaxcq.Arc((diagonal * narrow, high + diagonal * narrow), (0.0, high + narrow)),
    ]
    return jaxcq.Scene(
        background=jaxcq.Material(1500.0, 1000.0),
        regions=[jaxcq.Region("hull", jaxcq.Revolved((0, 0, 0), (1, 0, 0), path), boundary="hard")],
        sources=[jaxcq.PlaneWave(-towards(np.array(SOURCE_ANGLE)))],
        receivers=[(0, 100, 0)],
        units="SI",
    )


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("table", type=Path, metavar="TABLE.csv")
    parser.add_argument("--tolerance", type=float, default=TOLERANCE)
    parser.add_argument("--out", type=Path, default=Path("out/betssi"))
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    angles, published = np.loadtxt(options.table, delimiter=",", skiprows=1).T
    found = jaxcq.far_field(hull_scene(), FREQUENCY, towards(angles), options.tolerance, progress=True)

    ours, theirs = np.abs(found.pattern[0, 0]), 10 ** (published / 20)
    difference = np.abs(ours - theirs).max() / theirs.max()
    echo, published_echo = found.target_strength[0, 0], np.interp(SOURCE_ANGLE, angles, published)
    print(f"The patterns differ by {difference:.1e} of the peak.")
    print(f"The backscatter is {echo:.4f} dB, and was published as {published_echo:.4f} dB.")

    figure, axes = plt.subplots(figsize=(8, 3.2), layout="constrained")
    axes.plot(angles, published, color="0.7", linewidth=2.5, label="published")
    axes.plot(angles, 20 * np.log10(ours), linewidth=0.8, label="jaxcq")
    axes.set(xlabel="angle from the axis, degrees", ylabel="20 log10 |F|, dB", xlim=(0, 360), xticks=range(0, 361, 60))
    axes.legend()
    options.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.out / "betssi.png", dpi=130)
    return int(difference > 1e-3 or abs(echo - published_echo) > 0.1)


if __name__ == "__main__":
    sys.exit(main())
