"""Sample the posterior of a rod's speed and density with BlackJAX. It needs `pip install "jaxcq[sampling]"`."""

import blackjax
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jaxcq
from jaxcq import inverse

jax.config.update("jax_enable_x64", True)

TOLERANCE = 1e-4
NOISE = 20.0  # Pa, the standard deviation of each sample
WARMUP = 300
DRAWS = 3000

water = jaxcq.Material(speed=1480.0, density=1000.0)  # m/s, kg/m^3
rubber = jaxcq.Material(speed=1050.0, density=1150.0)
scene = jaxcq.Scene(
    units="SI",
    background=water,
    regions=[jaxcq.Region("rod", jaxcq.Circle((0.0, 0.0), 0.01), rubber)],
    sources=[jaxcq.PlaneWave((1, 0), jaxcq.Ricker(frequency=40e3, delay=55e-6, amplitude=1000.0))],
    receivers=[(-0.03, 0.0), (0.0, 0.03), (0.03, 0.0)],
    time=jaxcq.Time(end=120e-6, steps=120),
)

# The data come from a finer solve than the sampler uses, so that the two do not share their errors.
clean = jaxcq.simulate(scene, TOLERANCE / 10).total
measured = clean + np.random.default_rng(seed=0).normal(scale=NOISE, size=clean.shape)

# The prior is uniform between these bounds on the rod's speed and density. The water is known.
lowest, highest = np.array([950.0, 900.0]), np.array([1200.0, 1400.0])
reduced = jaxcq.Model(
    scene,
    TOLERANCE,
    speed_range=([water.speed, lowest[0]], [water.speed, highest[0]]),
    density_range=([water.density, lowest[1]], [water.density, highest[1]]),
    out_of_range="nan",
).reduce()
print(f"The reduced model has {reduced.dimension} unknowns, and errs by {reduced.error:.0e}.")


def values_of(x):
    """The sampler may go anywhere, and this keeps the speed and the density within their bounds."""
    return lowest + (highest - lowest) * jax.nn.sigmoid(x)


def materials_of(x):
    speed, density = values_of(x)
    return scene.materials.replace(speed=jnp.array([water.speed, speed]), density=jnp.array([water.density, density]))


def log_posterior(x):
    log_likelihood = -jnp.sum((reduced(materials_of(x)) - measured) ** 2) / (2 * NOISE**2)
    log_prior = jnp.sum(jax.nn.log_sigmoid(x) + jax.nn.log_sigmoid(-x))  # uniform in the values, not in x
    return log_likelihood + log_prior


# A fit from the middle of the bounds gives Gauss-Newton's intervals, and the chain a start.
fit = inverse.fit(scene.with_materials(materials_of(jnp.zeros(2))), inverse.TimeData(measured), ["speed", "density"])
start = jax.scipy.special.logit((fit.values - lowest) / (highest - lowest))

warmup_key, chain_key = jax.random.split(jax.random.key(0))
adaptation = blackjax.window_adaptation(blackjax.nuts, log_posterior, is_mass_matrix_diagonal=False)
(state, settings), _ = adaptation.run(warmup_key, start, num_steps=WARMUP)
nuts = blackjax.nuts(log_posterior, **settings)


def step(state, key):
    state, info = nuts.step(key, state)
    return state, (values_of(state.position), info.is_divergent)


_, (draws, is_divergent) = jax.lax.scan(step, state, jax.random.split(chain_key, DRAWS))
effective = blackjax.diagnostics.effective_sample_size(draws[None])
print(f"{DRAWS} draws, worth {effective.min():.0f} independent ones; {is_divergent.sum()} diverged.")

labels = ["Speed (m/s)", "Density (kg/m³)"]
sampled = np.percentile(draws, [2.5, 97.5], axis=0).T
gauss_newton = fit.values[:, None] + 1.96 * np.outer(fit.standard_errors, [-1, 1])
print(f"{'95% intervals':<18}{'NUTS':<20}Gauss-Newton")
for label, own, linear in zip(labels, sampled, gauss_newton, strict=True):
    print(f"{label:<18}{own[0]:.1f} to {own[1]:<10.1f}{linear[0]:.1f} to {linear[1]:.1f}")

figure, (joint, *marginals) = plt.subplots(1, 3, figsize=(9, 3.2), layout="constrained")
joint.plot(*draws.T, ".", markersize=2, alpha=0.4)
joint.plot(rubber.speed, rubber.density, "k+", markersize=12, label="Truth")
joint.set(xlabel=labels[0], ylabel=labels[1])
joint.legend()
for axes, label, own, value, error in zip(marginals, labels, draws.T, fit.values, fit.standard_errors, strict=True):
    grid = value + error * np.linspace(-4, 4, 200)
    axes.hist(own, bins=30, density=True, alpha=0.6, label="NUTS")
    axes.plot(grid, jax.scipy.stats.norm.pdf(grid, value, error), label="Gauss-Newton")
    axes.set(xlabel=label, ylabel="Probability density", yticks=[])
figure.legend(*marginals[0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False)
figure.savefig("posterior.png", dpi=150)
