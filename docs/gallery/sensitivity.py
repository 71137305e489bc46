"""How a trace depends on a rod's speed and density: a Jacobian and a gradient."""

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt

import jaxcq

jax.config.update("jax_enable_x64", True)

TOLERANCE = 1e-4
ROD = 1  # the background is medium 0, and the regions follow

water = jaxcq.Material(speed=1480.0, density=1000.0)  # m/s, kg/m^3
acrylic = jaxcq.Material(speed=2700.0, density=1190.0)
scene = jaxcq.Scene(
    units="SI",
    background=water,
    regions=[jaxcq.Region("rod", jaxcq.Circle((0.0, 0.0), 0.01), acrylic)],
    sources=[jaxcq.PlaneWave((1, 0), jaxcq.Ricker(frequency=100e3, delay=20e-6, amplitude=1000.0))],
    receivers=[(0.03, 0.0)],
    time=jaxcq.Time(end=70e-6, steps=350),
)

model = jaxcq.Model(scene, TOLERANCE)  # plans and integrates, once
materials = scene.materials
trace = model(materials)[0, :, 0]

# The Jacobian: the derivative of every sample by every material value.
jacobian = model.jacobian(materials)  # the axes are (source, time, receiver, medium)
if_faster = jacobian.speed[0, :, 0, ROD] * 0.01 * acrylic.speed
if_denser = jacobian.density[0, :, 0, ROD] * 0.01 * acrylic.density


def exposure(materials, model):
    """The time integral of the squared pressure at the receiver, in Pa^2 s."""
    return jnp.trapezoid(model(materials)[0, :, 0] ** 2, model.times)


# A gradient: the derivative of one number by every material value.
value, gradient = jax.jit(jax.value_and_grad(exposure))(materials, model)
print(f"The exposure is {value:.3f} Pa² s.")
print(f"A rod that is 1% faster changes it by {gradient.speed[ROD] * acrylic.speed / value:+.2f}%.")
print(f"A rod that is 1% denser changes it by {gradient.density[ROD] * acrylic.density / value:+.2f}%.")

figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(7, 4.6), layout="constrained")
top.plot(model.times * 1e6, trace, color="black")
top.set(ylabel="Pressure (Pa)")
bottom.plot(model.times * 1e6, if_faster, label="The rod is 1% faster")
bottom.plot(model.times * 1e6, if_denser, label="The rod is 1% denser")
bottom.set(xlabel="Time (µs)", ylabel="Change (Pa)")
bottom.legend(loc="lower left")
figure.savefig("sensitivity.png", dpi=150)
