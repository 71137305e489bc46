"""`jaxcq invert` on the checkerboard's reference traces, starting from the background's values.

python -m experiments.benchmarks.inversion
"""

import tempfile
from pathlib import Path

import jax
import numpy as np

import jaxcq

from .._arguments import argument_parser
from .forward import SCENE
from .measure import lu_unit, run_python

DATA = Path(__file__).parents[2] / "tests" / "reference" / "checkerboard.csv"


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    scene, unit = jaxcq.load_scene(SCENE), lu_unit()
    for quantities in (["speed"], ["speed", "density"]):
        start = scene.materials.replace(**{key: np.ones(5) for key in quantities})
        with tempfile.TemporaryDirectory() as out:
            jaxcq.save_scene(scene.with_materials(start), f"{out}/start.toml")
            arguments = f"{out}/start.toml", "--data", DATA, "--fit", ",".join(quantities), "--out", out
            seconds = run_python("-m", "jaxcq", "invert", *arguments)[0]
            fitted = jaxcq.load_scene(f"{out}/fitted.toml").materials
        error = max(np.abs(getattr(fitted, key) / getattr(scene.materials, key) - 1).max() for key in quantities)
        print(f"--fit {','.join(quantities):<14} largest relative error {error:.1e} in {seconds / unit:.0f} LU units")


if __name__ == "__main__":
    argument_parser(__doc__).parse_args()
    main()
