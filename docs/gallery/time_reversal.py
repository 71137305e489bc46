"""Record the sound of an initial pressure, and play it backwards to find that pressure again."""

import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxcq

jax.config.update("jax_enable_x64", True)

TOLERANCE = 1e-3
WIDTH = 0.6e-3  # m
ELEMENTS = 96
PIXELS = 81

water = jaxcq.Material(speed=1480.0, density=1000.0)  # m/s, kg/m^3
limb = jaxcq.Region("limb", jaxcq.Circle((0.0, 0.0), 0.010), jaxcq.Material(speed=1590.0, density=1060.0))
vessels = jaxcq.InitialPressure([(0.0, 0.0), (0.003, 0.002), (-0.002, 0.003)], WIDTH, amplitude=(1000.0, 600.0, 600.0))
radius, record = 0.013, jaxcq.Time(end=20e-6, steps=400)
ring = jaxcq.points_on_ring((0.0, 0.0), radius, ELEMENTS)

scene = jaxcq.Scene(units="SI", background=water, regions=[limb], sources=[vessels], receivers=ring, time=record)
heard = jaxcq.simulate(scene, TOLERANCE)

# The traces fade out at the end of the record, so that the reversed ones begin smoothly.
interval = record.end / record.steps
faded = heard.total[0] / (1 + np.exp((heard.times[:, None] - 16e-6) / 0.3e-6))
forcing = 2 * (2 * np.pi * radius / ELEMENTS) / (water.density * water.speed)
slopes = np.gradient(faded[::-1], interval, axis=0)
mirror = jaxcq.SourceArray(ring, signals=[jaxcq.Samples(forcing * slope, interval) for slope in slopes.T])

grid = jaxcq.Grid(frames=2, pixels=PIXELS, min=(-0.006, -0.006), max=(0.006, 0.006))
played = jaxcq.simulate(scene.replace(sources=[mirror], receivers=[(0.0, 0.0)]), 10 * TOLERANCE, snapshots=grid)
image = played.snapshots.total[0, -1]
print(f"The image has {image[PIXELS // 2, PIXELS // 2]:.0f} Pa at the middle vessel, which had 1000 Pa.")

figure, axes = plt.subplots(figsize=(5, 4), layout="constrained")
shown = axes.pcolormesh(1e3 * played.snapshots.x, 1e3 * played.snapshots.y, image, cmap="magma")
axes.plot(*1e3 * np.transpose(vessels.positions), "c+", label="the vessels")
axes.set(xlabel="x (mm)", ylabel="y (mm)", aspect="equal")
axes.legend()
figure.colorbar(shown, label="pressure (Pa)")
figure.savefig("time_reversal.png", dpi=200)
