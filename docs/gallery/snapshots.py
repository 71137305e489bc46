"""Watch a pulse cross a limb of fat, muscle and bone."""

import jax
import numpy as np

import jaxcq

jax.config.update("jax_enable_x64", True)

TOLERANCE = 1e-3
FREQUENCY = 150e3  # Hz
FRAMES = 60
PIXELS = 160

water = jaxcq.Material(speed=1480.0, density=1000.0)  # m/s, kg/m^3
fat = jaxcq.Material(speed=1450.0, density=920.0)
muscle = jaxcq.Material(speed=1590.0, density=1060.0)
bone = jaxcq.Material(speed=3200.0, density=1900.0)
pulse = jaxcq.Ricker(FREQUENCY, delay=20e-6, amplitude=1000.0)  # s, Pa

scene = jaxcq.Scene(
    units="SI",
    background=water,
    regions=[
        jaxcq.Region("fat", jaxcq.Circle((0.0, 0.0), 0.020), fat),
        jaxcq.Region("muscle", jaxcq.Circle((0.0, 0.0), 0.016), muscle),
        jaxcq.Region("bone", jaxcq.Circle((0.003, 0.002), 0.007), bone),
    ],
    sources=[jaxcq.PlaneWave((1, 0), pulse, name="pulse")],
    receivers=[(-0.025, 0.0), (0.025, 0.0)],
    time=jaxcq.Time(end=45e-6, steps=300),
)

grid = jaxcq.Grid(frames=FRAMES, pixels=PIXELS, min=(-0.03, -0.03), max=(0.03, 0.03))
result = jaxcq.simulate(scene, TOLERANCE, snapshots=grid)
result.save("out/snapshots")

pressure = result.snapshots.total[0]  # the axes are (frame, y, x)
print(f"The highest pressure in any frame is {np.max(pressure):.0f} Pa.")
