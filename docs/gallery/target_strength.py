"""The target strength of a rigid sphere in water, from long waves to short ones."""

import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxcq

jax.config.update("jax_enable_x64", True)

TOLERANCE = 1e-2
FREQUENCIES = np.linspace(4e3, 80e3, 39)  # Hz

radius = 0.01  # m
water = jaxcq.Material(speed=1480.0, density=1000.0)  # m/s, kg/m^3

# Every scene has a receiver, although a far field does not use it.
scene = jaxcq.Scene(
    units="SI",
    background=water,
    regions=[jaxcq.Region("sphere", jaxcq.Sphere((0.0, 0.0, 0.0), radius), boundary="hard")],
    sources=[jaxcq.PlaneWave((1, 0, 0))],
    receivers=[(-0.05, 0.0, 0.0)],
)

far = jaxcq.far_field(scene, FREQUENCIES, directions=180, tolerance=TOLERANCE)
strength = far.target_strength[:, 0]  # the axes are (frequency, source)
print(f"The echo is strongest at {FREQUENCIES[strength.argmax()] / 1e3:.0f} kHz, with {strength.max():.1f} dB re 1 m².")

# The textbook limits, for a sphere that is much smaller and much larger than the wavelength.
wavenumbers = 2 * np.pi * FREQUENCIES / water.speed
rayleigh = 20 * np.log10(5 / 6 * wavenumbers**2 * radius**3)
geometric = 20 * np.log10(radius / 2)

figure, axes = plt.subplots(figsize=(7, 3.6), layout="constrained")
axes.plot(FREQUENCIES / 1e3, strength, "o-", markersize=3, label="jaxcq")
axes.plot(FREQUENCIES / 1e3, rayleigh, "--", color="gray", label="Long waves (Rayleigh)")
axes.axhline(geometric, linestyle=":", color="gray", label="Short waves (geometric)")
axes.set(xlabel="Frequency (kHz)", ylabel="Target strength (dB re 1 m²)", ylim=(-75, -40))
axes.legend(loc="lower right")
figure.savefig("target_strength.png", dpi=150)
