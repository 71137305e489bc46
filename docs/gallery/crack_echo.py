"""Focus an array on a crack in steel, and time its echo."""

import jax
import numpy as np

import jaxcq

jax.config.update("jax_enable_x64", True)

TOLERANCE = 1e-3
FREQUENCY = 2.25e6  # Hz
ELEMENTS = 32

steel = jaxcq.Material(speed=5900.0, density=7850.0)  # m/s, kg/m^3
depth, pitch = 0.025, 0.6e-3  # m
crack = jaxcq.Segment((-0.002, -depth - 0.0003), (0.002, -depth + 0.0003))

half_length = pitch * (ELEMENTS - 1) / 2
positions = jaxcq.points_on_line((-half_length, 0.0), (half_length, 0.0), ELEMENTS)
element = jaxcq.Segment((-0.45 * pitch, 0.0), (0.45 * pitch, 0.0))
burst = jaxcq.ToneBurst(FREQUENCY, cycles=3, delay=2e-6, amplitude=1e5)  # s, Pa

scene = jaxcq.Scene(
    units="SI",
    background=steel,
    regions=[jaxcq.Region("crack", crack, boundary="soft")],
    sources=[jaxcq.SourceArray(positions, burst, name="array", element=element, focus=(0.0, -depth))],
    receivers=jaxcq.Receivers(positions, element=element),
    time=jaxcq.Time(end=14e-6, steps=700),
)
result = jaxcq.simulate(scene, TOLERANCE, field="scattered")
result.save("out/crack_echo")

# The outer elements fire first, and all pulses reach the focus together.
energy = result.scattered[0, :, ELEMENTS // 2] ** 2
arrival = energy @ result.times / energy.sum()
found = steel.speed * (arrival - burst.delay) - np.hypot(half_length, depth)
print(f"The echo arrives at {1e6 * arrival:.2f} microseconds, which puts the crack at a depth of {1e3 * found:.1f} mm.")
