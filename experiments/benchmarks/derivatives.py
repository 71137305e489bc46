"""The cost of derivatives of the checkerboard at 1e-6, in forward runs.

python -m experiments.benchmarks.derivatives
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp

import jaxcq

from .._arguments import argument_parser
from .forward import SCENE, TOLERANCE
from .measure import best_time, lu_unit, run_python

TASKS = "forward", "value and gradient", "Jacobian"


def tasks() -> dict[str, Callable[[], object]]:
    jax.config.update("jax_enable_x64", True)
    scene = jaxcq.load_scene(SCENE)
    model, materials = jaxcq.Model(scene, TOLERANCE), scene.materials
    gradient = jax.jit(jax.value_and_grad(lambda materials, model: jnp.sum(model(materials) ** 2)))
    calls = lambda: model(materials), lambda: gradient(materials, model), lambda: model.jacobian(materials)
    return dict(zip(TASKS, calls, strict=True))


def main() -> None:
    peaks = [run_python("-m", __spec__.name, task)[1] for task in TASKS]
    unit, times = lu_unit(), [best_time(call) for call in tasks().values()]
    for task, seconds, peak in zip(TASKS, times, peaks, strict=True):
        cost = f"{seconds / unit:5.1f} LU units, {seconds / times[0]:.2f} forward runs"
        print(f"{task:<20}{cost}; peak {peak:.2f} GB, {peak / peaks[0]:.2f} of the forward run's")


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("task", nargs="?", choices=TASKS, help="run just this, untimed, to find its peak memory")
    task = parser.parse_args().task
    if task:
        jax.block_until_ready(tasks()[task]())
    else:
        main()
