"""An ultrasonic pulse in water meets an acrylic rod."""

import jax
import numpy as np

import jaxcq

jax.config.update("jax_enable_x64", True)

TOLERANCE = 1e-4

water = jaxcq.Material(speed=1480.0, density=1000.0)  # m/s, kg/m^3
acrylic = jaxcq.Material(speed=2700.0, density=1190.0)
pulse = jaxcq.Ricker(frequency=100e3, delay=30e-6, amplitude=1000.0)  # Hz, s, Pa

scene = jaxcq.Scene(
    units="SI",
    background=water,
    regions=[jaxcq.Region("rod", jaxcq.Circle(center=(0.0, 0.0), radius=0.01), acrylic)],
    sources=[jaxcq.PlaneWave(direction=(1, 0), signal=pulse, name="pulse")],
    receivers=jaxcq.Receivers([(-0.02, 0.0), (0.0, 0.02), (0.02, 0.0)], names=["front", "side", "behind"]),
    time=jaxcq.Time(end=80e-6, steps=400),
)

result = jaxcq.simulate(scene, TOLERANCE)
result.save("out/first_run")

echo = result.scattered[0, :, 0]  # the axes are (source, time, receiver)
peak = np.argmax(np.abs(echo))
print(f"The echo in front peaks at {echo[peak]:.0f} Pa after {result.times[peak] * 1e6:.1f} microseconds.")
