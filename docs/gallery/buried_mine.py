"""Find the echo of a buried mine among those of the seabed and the surface."""

import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxcq

jax.config.update("jax_enable_x64", True)

TOLERANCE = 1e-3
FREQUENCY = 1500.0  # Hz

water = jaxcq.Material(speed=1500.0, density=1000.0)  # m/s, kg/m^3
sand = jaxcq.Material(speed=1700.0, density=1900.0, attenuation=0.7, reference_frequency=1500.0)  # dB/m, Hz
casing = jaxcq.Material(speed=2700.0, density=2200.0)

layers = [
    jaxcq.Region("air", jaxcq.Layer(min=0.0), boundary="soft"),
    jaxcq.Region("sand", jaxcq.Layer(max=-7.0), sand),
]
mine = jaxcq.Region("mine", jaxcq.Circle((0.5, -8.5), 0.4), casing)
sonar, ping = (0.0, -5.0), jaxcq.Ricker(FREQUENCY, delay=1.5e-3)

scene = jaxcq.Scene(
    units="SI",
    background=water,
    regions=[*layers, mine],
    sources=[jaxcq.PointSource(sonar, ping, name="sonar")],
    receivers=[sonar],
    time=jaxcq.Time(end=10e-3, steps=500),
)
result = jaxcq.simulate(scene, TOLERANCE)
result.save("out/buried_mine")
record = result.total[0, :, 0]
of_mine = record - jaxcq.simulate(scene.replace(regions=layers), TOLERANCE).total[0, :, 0]

arrival = result.times[np.abs(of_mine).argmax()] - ping.delay
print(
    f"The mine answers after {1e3 * arrival:.2f} ms, with {np.ptp(of_mine) / np.ptp(record):.0%} of the loudest echo."
)

figure, axes = plt.subplots(figsize=(7, 3), layout="constrained")
axes.plot(1e3 * result.times, record, color="0.6", label="all echoes")
axes.plot(1e3 * result.times, of_mine, color="#d55e00", label="the mine's")
axes.set(xlabel="time (ms)", ylabel="pressure (Pa)")
axes.legend()
figure.savefig("buried_mine.png", dpi=200)
