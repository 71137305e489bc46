"""Do the 95% intervals cover the truth 95% of the time?

    python -m experiments.inversion.coverage [DRAWS]

Each draw adds seeded noise, 5% of each source's peak, to the series for two nested discs, and fits both
speeds and both densities from a start 10% off.
"""

import jax
import numpy as np

import jaxcq
from jaxcq import inverse

from .._arguments import argument_parser
from ..validation.exact import disc_series

TRUTH = np.array([0.8, 1.3, 1.6, 0.7])  # the speeds, then the densities


def discs(values: np.ndarray) -> jaxcq.Scene:
    pulse = jaxcq.Ricker(frequency=0.5, delay=4.0)
    return jaxcq.Scene(
        background=jaxcq.Material(1.0),
        regions=[
            jaxcq.Region("shell", jaxcq.Circle((0, 0), 0.8), jaxcq.Material(*values[0::2])),
            jaxcq.Region("core", jaxcq.Circle((0, 0), 0.45), jaxcq.Material(*values[1::2])),
        ],
        sources=[jaxcq.PlaneWave((1, 0), pulse), jaxcq.PointSource((0.3, 1.4), pulse)],
        receivers=[(1.3, 0.0), (-1.2, 0.4), (0.0, -1.3), (0.1, 0.1), (0.9, 0.9)],
        time=jaxcq.Time(10.0, 200),
        solver=jaxcq.Solver(tolerance=1e-3),
    )


def scores(draws: int) -> np.ndarray:
    """(draw, unknown): each error in units of its standard error."""
    clean, found = disc_series.traces(discs(TRUTH), 3.5, 2.0), []
    for seed in range(draws):
        noise = (
            0.05 * np.abs(clean).max(axis=(1, 2), keepdims=True) * np.random.default_rng(seed).normal(size=clean.shape)
        )
        fit = inverse.fit(discs(1.1 * TRUTH), inverse.TimeData(clean + noise), ["speed", "density"], cutoffs=[])
        found.append((fit.values - TRUTH) / fit.standard_errors)
    return np.array(found)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("draws", nargs="?", type=int, default=100, metavar="DRAWS")
    draws = parser.parse_args().draws
    jax.config.update("jax_enable_x64", True)
    z = scores(draws)
    covered = np.abs(z) < 1.96
    print(f"{covered.sum()} of {covered.size} intervals cover the truth; by unknown: {covered.mean(axis=0)}")
    print(f"Errors in standard errors: mean {z.mean():.2f}, deviation {z.std():.2f}")
