"""Find the speeds in a breast phantom from a ring of transducers whose pulse is not known."""

import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxcq
from jaxcq import inverse

jax.config.update("jax_enable_x64", True)

FREQUENCY = 100e3  # Hz
ELEMENTS = 32
NOISE = 0.01  # of the largest sample

water = jaxcq.Material(speed=1500.0, density=1000.0)  # m/s, kg/m^3
tissues = [
    jaxcq.Region("fat", jaxcq.Circle((0.0, 0.0), 0.05), jaxcq.Material(1470.0, 950.0)),
    jaxcq.Region("tumour", jaxcq.Circle((0.018, 0.012), 0.008), jaxcq.Material(1560.0, 1050.0)),
    jaxcq.Region("cyst", jaxcq.Circle((-0.022, 0.006), 0.009), jaxcq.Material(1520.0, 1010.0)),
    jaxcq.Region("gland", jaxcq.Ellipse((0.0, -0.022), (0.016, 0.008)), jaxcq.Material(1540.0, 1040.0)),
]


def ring_around(regions, pulse):
    return jaxcq.Scene(
        units="SI",
        background=water,
        regions=regions,
        sources=[jaxcq.PointSource(place, pulse) for place in jaxcq.points_on_ring((0, 0), 0.08, ELEMENTS // 2)],
        receivers=jaxcq.points_on_ring((0, 0), 0.08, ELEMENTS, angle=180 / ELEMENTS),
        time=jaxcq.Time(end=115e-6 + 5 / FREQUENCY, steps=200),
    )


# The true pulse is lower, later and longer than the one that the fit is given.
nominal = jaxcq.Ricker(1.2 * FREQUENCY, delay=2 / FREQUENCY)
true_pulse = jaxcq.ToneBurst(FREQUENCY, cycles=2.5, delay=2.3 / FREQUENCY)
clean = jaxcq.simulate(ring_around(tissues, true_pulse), 1e-3).total
measured = clean + np.random.default_rng(seed=0).normal(scale=NOISE * np.abs(clean).max(), size=clean.shape)

# The outlines and the densities are known. Every speed starts as water's.
guess = ring_around(tissues, nominal)
guess = guess.with_materials(guess.materials.replace(speed=np.full(5, water.speed)))
fit = inverse.fit(guess, inverse.TimeData(measured), "speed", wavelet="shared", tolerance=1e-3)
print(fit.summary())

true_speeds = np.array([region.material.speed for region in tissues])
times = fit.wavelets.axis
figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4), width_ratios=(3, 2), layout="constrained")
left.plot(1e6 * times, nominal(times), ":", color="gray", label="Given")
left.plot(1e6 * times, true_pulse(times), color="orange", linewidth=4, label="True")
left.plot(1e6 * times, fit.wavelets.values[0], color="navy", label="Fitted")
left.set(xlabel="Time (µs)", ylabel="Signal", title="The pulse", xlim=(0, 5e6 / FREQUENCY))
left.legend()
names = [region.name for region in tissues]
right.errorbar(names, fit.values - true_speeds, yerr=1.96 * fit.standard_errors, fmt="o", capsize=4)
right.axhline(0, linestyle="--", color="gray")
right.set(ylabel="Fitted less true speed (m/s)", title="95% intervals", xlim=(-0.5, 3.5))
figure.savefig("breast_phantom.png", dpi=150)
