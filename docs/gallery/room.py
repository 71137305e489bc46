"""Clap in a room with absorbing walls, and measure how fast the sound dies away."""

import jax
import numpy as np

import jaxcq

jax.config.update("jax_enable_x64", True)

TOLERANCE = 1e-3
FREQUENCY = 150.0  # Hz
PIXELS = 120

air = jaxcq.Material(speed=343.0, density=1.2)  # m/s, kg/m^3
walls = jaxcq.Wall(impedance=8 * air.speed * air.density)  # at normal incidence, they reflect 7/9 of the pressure
floor_plan = jaxcq.Polygon([(0, 0), (7, 0), (7, 3), (4, 3), (4, 6), (0, 6)])

scene = jaxcq.Scene(
    units="SI",
    background=walls,
    regions=[
        jaxcq.Region("air", floor_plan, air),
        jaxcq.Region("pillar", jaxcq.Circle((2.5, 2.0), 0.3), boundary="hard"),
    ],
    sources=[jaxcq.PointSource((1.2, 4.6), jaxcq.Ricker(FREQUENCY, delay=1.5 / FREQUENCY), name="clap")],
    receivers=jaxcq.Receivers([(2.8, 3.5), (6.2, 2.2)], names=["near", "around the corner"]),
    time=jaxcq.Time(end=0.08, steps=400),
)
result = jaxcq.simulate(scene, TOLERANCE, snapshots=jaxcq.Grid(frames=60, pixels=PIXELS))
result.save("out/room")

energy = np.sum(result.total[0, 1:].reshape(4, -1) ** 2, axis=1)  # at both listeners, in each quarter of the record
print("The level in each quarter of the record, in dB:", np.round(10 * np.log10(energy / energy.max()), 1))
