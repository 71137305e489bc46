"""The cost of a forward run of the checkerboard at 1e-6.

python -m experiments.benchmarks.forward
"""

import tempfile
from importlib.resources import files

import jax

import jaxcq

from .._arguments import argument_parser
from .measure import best_time, lu_unit, run_python

SCENE, TOLERANCE = str(files("jaxcq") / "examples" / "checkerboard.toml"), 1e-6


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        command, peak = run_python("-m", "jaxcq", "run", SCENE, "--tolerance", TOLERANCE, "--out", out)
    unit = lu_unit()
    scene = jaxcq.load_scene(SCENE)
    model, materials = jaxcq.Model(scene, TOLERANCE), scene.materials
    faster = materials.replace(speed=1.05 * materials.speed)
    call = best_time(lambda: model(materials))

    events = []
    jax.monitoring.register_event_duration_secs_listener(lambda name, *_, **__: events.append(name))
    model(faster).block_until_ready()

    print(f"{model.plan.unknowns} unknowns, {model.plan.solves} solves")
    print(f"repeated call   {call / unit:5.1f} LU units")
    print(f"whole command   {command / unit:5.1f} LU units")
    print(f"peak memory     {peak:5.2f} GB (planned: {model.plan.memory / 1e9:.2f})")
    print(f"compilations for new speeds: {sum('backend_compile' in name for name in events)}")


if __name__ == "__main__":
    argument_parser(__doc__).parse_args()
    main()
