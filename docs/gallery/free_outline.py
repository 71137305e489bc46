"""Recover the outline and the speed of a lump in water, from an array that sees only one side of it."""

import jax
import numpy as np

import jaxcq
from jaxcq import inverse

jax.config.update("jax_enable_x64", True)

TOLERANCE = 1e-2
FREQUENCY = 400e3  # Hz
NOISE = 0.02  # of the strongest echo, in each sample


def bean(t):
    angle = 2 * np.pi * t
    radius = 3e-3 * (1 + 0.2 * np.cos(2 * angle) + 0.12 * np.sin(3 * angle))  # m
    return radius * np.cos(angle), radius * np.sin(angle)


pulse = jaxcq.Ricker(FREQUENCY, delay=1.5 / FREQUENCY)
angles = np.radians(np.linspace(15, 165, 21))  # an arc above the lump
arc = 0.012 * np.column_stack([np.cos(angles), np.sin(angles)])
truth = jaxcq.Scene(
    units="SI",
    background=jaxcq.Material(speed=1480.0, density=1000.0),  # m/s, kg/m^3
    regions=[jaxcq.Region("lump", jaxcq.Outline.parametric(bean), jaxcq.Material(1750.0, 1300.0))],
    sources=[jaxcq.PointSource(place, pulse) for place in arc[::5]],
    receivers=arc,
    time=jaxcq.Time(end=24e-6 + 3 / FREQUENCY, steps=150),
)
echoes = jaxcq.simulate(truth, TOLERANCE / 100).scattered
measured = echoes + np.random.default_rng(seed=0).normal(scale=NOISE * np.abs(echoes).max(), size=echoes.shape)

# The guess is a circle of the wrong size, place and speed.
circle = jaxcq.Circle((0.5e-3, 0.4e-3), 2.5e-3)
guess = truth.replace(regions=[jaxcq.Region("lump", circle, jaxcq.Material(1650.0, 1300.0))])
fit = inverse.fit(guess, inverse.TimeData(measured, field="scattered"), ["shape", "speed"], tolerance=TOLERANCE)
print(fit.summary())
fit.save("lump")  # fitted.toml, outlines.csv, outlines.png and more

outline = fit.outlines["lump"]
true_points = np.transpose(bean(np.linspace(0, 1, 5000)))
misses = np.linalg.norm(outline.points[:, None] - true_points, axis=2).min(axis=1)
print(f"The outline is off by at most {1e3 * misses.max():.2f} mm.")
print(f"{np.mean(misses < 2 * outline.standard_errors):.0%} of it lies within two standard errors of the truth.")
