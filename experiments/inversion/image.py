"""Recover the speeds of 12 x 12 cells from a ring of sources and receivers.

python -m experiments.inversion.image [DIR]

The data come from a model that is ten times more accurate than the fit's, and carry noise of 0.1% of the peak.
"""

from pathlib import Path

import jax
import numpy as np
from matplotlib.figure import Figure

import jaxcq
from jaxcq import inverse

from .._arguments import argument_parser

CELLS = 12


def scene_of(speeds: np.ndarray) -> jaxcq.Scene:
    return jaxcq.Scene(
        background=jaxcq.Material(1.0),
        regions=jaxcq.cell_regions((-1, -1), (1, 1), speeds),
        sources=[jaxcq.PointSource(x, jaxcq.Ricker(1.0, 1.5)) for x in jaxcq.points_on_ring((0, 0), 1.8, 16)],
        receivers=jaxcq.points_on_ring((0, 0), 1.7, 32, angle=5),
        time=jaxcq.Time(7.0, 70),
    )


def main(folder: Path) -> None:
    jax.config.update("jax_enable_x64", True)
    true = np.ones((CELLS, CELLS))
    true[2:10, 2:4] = true[8:10, 2:7] = 0.9  # an L
    true[2:6, 6:10], true[3:5, 7:9] = 1.1, 1.0  # a frame
    true[9, 9] = 1.15
    clean = jaxcq.simulate(scene_of(true), 1e-3, progress=True).total
    data = inverse.TimeData(clean + 1e-3 * np.abs(clean).max() * np.random.default_rng(0).normal(size=clean.shape))
    fit = inverse.fit(scene_of(np.ones_like(true)), data, "speed", tolerance=1e-2, cutoffs=[0.5], progress=True)
    found = fit.values.reshape(true.shape)
    print(
        f"{fit.message} The speeds err by at most {np.abs(found / true - 1).max():.2%}, "
        f"and by {np.sqrt(np.mean((found / true - 1) ** 2)):.2%} in the root mean square."
    )

    figure = Figure(figsize=(11, 3.3), layout="constrained")
    panels = (
        ("True speed", true, 1, 0.15),
        ("Recovered", found, 1, 0.15),
        ("Difference", found - true, 0, np.abs(found - true).max()),
    )
    for axes, (title, values, middle, reach) in zip(figure.subplots(1, 3), panels, strict=True):
        figure.colorbar(axes.imshow(values, "RdBu_r", vmin=middle - reach, vmax=middle + reach, extent=(-1, 1, -1, 1)))
        axes.set(title=title, xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "image.png", dpi=80)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("out", nargs="?", default="out/image", metavar="DIR")
    main(Path(parser.parse_args().out))
