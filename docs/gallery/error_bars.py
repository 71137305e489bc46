"""Recover the sound speeds in a limb from noisy traces, with error bars."""

import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxcq
from jaxcq import inverse

jax.config.update("jax_enable_x64", True)

TOLERANCE = 1e-3
FREQUENCY = 100e3  # Hz
NOISE = 20.0  # Pa, the standard deviation of each sample
GUESS = [1480.0, 1480.0, 1480.0]  # m/s: every tissue starts as water

water = jaxcq.Material(speed=1480.0, density=1000.0)  # m/s, kg/m^3
pulse = jaxcq.Ricker(FREQUENCY, delay=30e-6, amplitude=1000.0)  # s, Pa
truth = jaxcq.Scene(
    units="SI",
    background=water,
    regions=[
        jaxcq.Region("fat", jaxcq.Circle((0.0, 0.0), 0.020), jaxcq.Material(1450.0, 920.0)),
        jaxcq.Region("muscle", jaxcq.Circle((0.0, 0.0), 0.016), jaxcq.Material(1590.0, 1060.0)),
        jaxcq.Region("bone", jaxcq.Circle((0.003, 0.002), 0.007), jaxcq.Material(3200.0, 1900.0)),
    ],
    sources=[jaxcq.PlaneWave((1, 0), pulse), jaxcq.PlaneWave((0, 1), pulse)],
    receivers=jaxcq.points_on_ring(center=(0.0, 0.0), radius=0.03, count=8),
    time=jaxcq.Time(end=80e-6, steps=160),
)

# The data come from a finer solve than the fit uses, so that the two do not share their errors.
clean = jaxcq.simulate(truth, TOLERANCE / 10).total
measured = clean + np.random.default_rng(seed=0).normal(scale=NOISE, size=clean.shape)

# The shapes and densities are known. Only the speeds are fitted.
guess = truth.with_materials(truth.materials.replace(speed=[water.speed, *GUESS]))
fit = inverse.fit(guess, inverse.TimeData(measured), "speed", tolerance=TOLERANCE)
print(fit.summary())

true_speeds = np.array([region.material.speed for region in truth.regions])
names = [region.name for region in truth.regions]
times = truth.time.values * 1e6

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4), width_ratios=(2, 1), layout="constrained")
left.plot(times, measured[0, :, 0], ".", color="gray", label="Measured")
left.plot(times, fit.prediction[0, :, 0], label="Fitted")
left.set(xlabel="Time (µs)", ylabel="Pressure (Pa)", title="One of the 16 traces")
left.legend()
right.errorbar(names, fit.values - true_speeds, yerr=1.96 * fit.standard_errors, fmt="o", capsize=4)
right.axhline(0, linestyle="--", color="gray")
right.set(ylabel="Fitted less true speed (m/s)", title="95% intervals", xlim=(-0.5, 2.5))
figure.savefig("error_bars.png", dpi=150)
