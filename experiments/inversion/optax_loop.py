"""A plain optax loop: recover a disc's speed and density with jax.grad and Adam.

python -m experiments.inversion.optax_loop
"""

import jax
import jax.numpy as jnp
import optax

import jaxcq

from .._arguments import argument_parser


def main(steps: int = 200) -> jaxcq.Materials:
    jax.config.update("jax_enable_x64", True)
    scene = jaxcq.Scene(
        background=jaxcq.Material(speed=1.0),
        regions=[jaxcq.Region("disc", jaxcq.Circle((0, 0), 0.5), jaxcq.Material(speed=0.7, density=2.0))],
        sources=[jaxcq.PlaneWave((1, 0), jaxcq.Ricker(frequency=0.4, delay=4.0))],
        receivers=[(-1.0, 0.3), (1.0, 0.0), (0.0, -1.0)],
        time=jaxcq.Time(end=9.0, steps=90),
    )
    data = jaxcq.simulate(scene, tolerance=1e-7).total
    model = jaxcq.Model(scene, speed_range=(0.4, 2.0), density_range=(0.5, 4.0))

    def materials(logs: jax.Array) -> jaxcq.Materials:
        """Logarithms keep the values positive and the steps relative."""
        start = scene.materials
        return start.replace(
            speed=start.speed.at[1].set(jnp.exp(logs[0])), density=start.density.at[1].set(jnp.exp(logs[1]))
        )

    def misfit(logs: jax.Array, model: jaxcq.Model) -> jax.Array:
        return jnp.sum((model(materials(logs)) - data) ** 2) / jnp.sum(data**2)

    optimiser = optax.adam(0.05)

    @jax.jit
    def step(logs: jax.Array, state: optax.OptState, model: jaxcq.Model) -> tuple:
        value, gradient = jax.value_and_grad(misfit)(logs, model)
        updates, state = optimiser.update(gradient, state)
        return optax.apply_updates(logs, updates), state, value

    logs = jnp.zeros(2)  # the disc starts as background
    state = optimiser.init(logs)
    for k in range(1, steps + 1):
        logs, state, value = step(logs, state, model)
        if k % 25 == 0:
            print(f"step {k:3d}  misfit {value:.1e}  speed {jnp.exp(logs[0]):.4f}  density {jnp.exp(logs[1]):.4f}")
    return materials(logs)


if __name__ == "__main__":
    argument_parser(__doc__).parse_args()
    main()
