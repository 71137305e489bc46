"""Do the 95% intervals cover the truth 95% of the time?

    python -m experiments.inversion.coverage [DRAWS] [--unknown delay|wavelet] [--sharing shared|each] [--ignore]

Each draw adds seeded noise, 5% of each source's peak, to the series for two nested discs, and fits both
speeds and both densities from a start 10% off. With an unknown delay, the true sources fire 0.075 of a period late.
With an unknown wavelet they also have another frequency and strength, and an echo. --ignore leaves that unfitted.
"""

import dataclasses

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


def true_traces(unknown: str | None) -> np.ndarray:
    def with_pulse(frequency: float, delay: float, amplitude: float = 1.0) -> np.ndarray:
        scene, pulse = discs(TRUTH), jaxcq.Ricker(frequency, delay, amplitude)
        sources = [dataclasses.replace(source, signal=pulse) for source in scene.sources]
        return disc_series.traces(scene.replace(sources=sources), 3.5, 2.0)

    if unknown == "wavelet":
        return with_pulse(0.55, 4.15, 0.8) + with_pulse(0.45, 5.0, -0.3)
    return with_pulse(0.5, 4.15 if unknown == "delay" else 4.0)


def scores(draws: int, unknown: str | None = None, sharing: str | None = "shared") -> np.ndarray:
    """(draw, unknown): each error in units of its standard error. Without a `sharing` the source is taken as known."""
    clean, found, of_sources = true_traces(unknown), [], {unknown: sharing} if unknown else {}
    for seed in range(draws):
        noise = (
            0.05 * np.abs(clean).max(axis=(1, 2), keepdims=True) * np.random.default_rng(seed).normal(size=clean.shape)
        )
        data = inverse.TimeData(clean + noise)
        fit = inverse.fit(discs(1.1 * TRUTH), data, ["speed", "density"], cutoffs=[], **of_sources)
        found.append((fit.values - np.append(TRUTH, np.full(len(fit.values) - len(TRUTH), 0.15))) / fit.standard_errors)
    return np.array(found)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("draws", nargs="?", type=int, default=100, metavar="DRAWS")
    parser.add_argument("--unknown", choices=["delay", "wavelet"])
    parser.add_argument("--sharing", choices=["shared", "each"], default="shared")
    parser.add_argument("--ignore", action="store_true")
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    z = scores(options.draws, options.unknown, None if options.ignore else options.sharing)
    covered = np.abs(z) < 1.96
    print(f"{covered.sum()} of {covered.size} intervals cover the truth; by unknown: {covered.mean(axis=0)}")
    print(f"Errors in standard errors: mean {z.mean():.2f}, deviation {z.std():.2f}")
