"""Recover the nine speeds of a 3 x 3 checkerboard from noisy data made with a finer discretisation.

python -m experiments.inversion.checkerboard_3x3 [DIR]
"""

import jax
import numpy as np

import jaxcq
from jaxcq import inverse

from .._arguments import argument_parser

SPEEDS = np.array([[1.3, 0.8, 1.2], [0.75, 1.4, 0.85], [1.25, 0.9, 1.1]])


def checkerboard(speeds: np.ndarray) -> jaxcq.Scene:
    def ring(count: int, radius: float) -> np.ndarray:
        angles = 0.2 + 2 * np.pi * np.arange(count) / count
        return radius * np.column_stack([np.cos(angles), np.sin(angles)])

    edges, pulse = np.linspace(-0.9, 0.9, 4), jaxcq.Ricker(frequency=0.6, delay=2.5)
    return jaxcq.Scene(
        background=jaxcq.Material(1.0),
        regions=[
            jaxcq.Region(f"c{i}{j}", jaxcq.Box(edges[[j, i]], edges[[j + 1, i + 1]]), jaxcq.Material(speed))
            for (i, j), speed in np.ndenumerate(speeds)
        ],
        sources=[jaxcq.PointSource(position, pulse) for position in ring(4, 1.9)],
        receivers=ring(12, 1.6),
        time=jaxcq.Time(9.0, 180),
    )


def main(out: str) -> None:
    jax.config.update("jax_enable_x64", True)
    clean = jaxcq.simulate(checkerboard(SPEEDS), tolerance=1e-5).total
    noisy = clean + 0.05 * clean.std() * np.random.default_rng(0).normal(size=clean.shape)
    fit = inverse.fit(checkerboard(np.ones((3, 3))), inverse.TimeData(noisy), "speed", tolerance=1e-3, progress=True)
    fit.save(out)
    print(fit.summary())
    error = fit.values - SPEEDS.ravel()
    relative, scores = np.abs(error / SPEEDS.ravel()), np.abs(error / fit.standard_errors)
    print(f"Largest error: {relative.max():.2%}; in standard errors: {scores.max():.1f}")


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("out", nargs="?", default="out/checkerboard_3x3", metavar="DIR")
    main(parser.parse_args().out)
