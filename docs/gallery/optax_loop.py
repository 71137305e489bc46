"""Find a rod's speed and density with an optimiser from optax."""

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import optax

import jaxcq

jax.config.update("jax_enable_x64", True)

TOLERANCE = 1e-4
ITERATIONS = 8

water = jaxcq.Material(speed=1480.0, density=1000.0)  # m/s, kg/m^3
acrylic = jaxcq.Material(speed=2700.0, density=1190.0)
scene = jaxcq.Scene(
    units="SI",
    background=water,
    regions=[jaxcq.Region("rod", jaxcq.Circle((0.0, 0.0), 0.01), acrylic)],
    sources=[jaxcq.PlaneWave((1, 0), jaxcq.Ricker(frequency=50e3, delay=45e-6, amplitude=1000.0))],
    receivers=[(-0.03, 0.0), (0.0, 0.03), (0.03, 0.0)],
    time=jaxcq.Time(end=110e-6, steps=110),
)

# Outside the planned range this model gives NaN, from which the line search steps back.
model = jaxcq.Model(scene, TOLERANCE, speed_range=(1200, 3500), density_range=(800, 2000), out_of_range="nan")
data = model(scene.materials)  # stands in for a measurement


def materials_of(logs):
    """The unknowns are the logarithms of the rod's speed and density, over those of water."""
    speed = jnp.array([water.speed, water.speed * jnp.exp(logs[0])])
    density = jnp.array([water.density, water.density * jnp.exp(logs[1])])
    return scene.materials.replace(speed=speed, density=density)


optimiser = optax.lbfgs()


@jax.jit
def step(logs, state, model):  # the model is an argument, so that its tables are not compiled in
    def misfit(logs):
        return jnp.sum((model(materials_of(logs)) - data) ** 2) / jnp.sum(data**2)

    value, gradient = jax.value_and_grad(misfit)(logs)
    updates, state = optimiser.update(gradient, state, logs, value=value, grad=gradient, value_fn=misfit)
    return optax.apply_updates(logs, updates), state


logs = jnp.zeros(2)  # the first guess is a rod of water
state = jax.tree.map(lambda leaf: leaf.astype(leaf.dtype), optimiser.init(logs))  # fixed types compile once
history = [materials_of(logs)]
for _ in range(ITERATIONS):
    logs, state = step(logs, state, model)
    history.append(materials_of(logs))

found = history[-1]
print(f"The rod has a speed of {found.speed[1]:.1f} m/s and a density of {found.density[1]:.1f} kg/m³.")

figure, (left, right) = plt.subplots(1, 2, figsize=(7.5, 3.2), layout="constrained")
left.plot([materials.speed[1] for materials in history], "o-", label="Estimate")
left.axhline(acrylic.speed, linestyle="--", color="gray", label="Truth")
left.set(xlabel="Iteration", ylabel="Speed (m/s)")
left.legend()
right.plot([materials.density[1] for materials in history], "o-")
right.axhline(acrylic.density, linestyle="--", color="gray")
right.set(xlabel="Iteration", ylabel="Density (kg/m³)")
figure.savefig("optax_loop.png", dpi=150)
