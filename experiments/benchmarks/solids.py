"""The whole command on the two 3D scenes, and its error against their references.

python -m experiments.benchmarks.solids [--invert]
"""

import dataclasses
import sys
import tempfile
from pathlib import Path

import numpy as np

import jaxcq
from tests.helpers import REFERENCE, error, read_traces

from .measure import lu_unit, run_python


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as out:
        for name, tolerance in (("sphere", 1e-4), ("two_boxes", 1e-3)):
            seconds, peak = run_python(
                "-m", "jaxcq", "run", REFERENCE / f"{name}.toml", "--tolerance", tolerance, "--out", out
            )
            result = jaxcq.load_result(out)
            found = error(result.total, read_traces(REFERENCE / f"{name}.csv", len(result.total)))
            rows.append(
                (
                    f"{name} at {tolerance:g}: {result.discretisation['unknowns']} unknowns, error {found:.1e}",
                    seconds,
                    peak,
                )
            )
        if "--invert" in sys.argv:
            scene, start = result.scene, Path(out) / "start.toml"
            speeds = np.array([region.material.speed for region in scene.regions])
            media = [
                jaxcq.Material(v, r.material.density) for v, r in zip(speeds * [1.2, 0.8], scene.regions, strict=True)
            ]
            regions = [dataclasses.replace(r, material=medium) for r, medium in zip(scene.regions, media, strict=True)]
            jaxcq.save_scene(scene.replace(regions=regions, solver=jaxcq.Solver()), start)
            seconds, peak = run_python(
                "-m", "jaxcq", "invert", start, "--data", REFERENCE / "two_boxes.csv", "--out", out
            )
            fitted = [region.material.speed for region in jaxcq.load_scene(Path(out) / "fitted.toml").regions]
            rows.append(
                (f"invert two_boxes from 20% off: speeds within {np.abs(fitted / speeds - 1).max():.1e}", seconds, peak)
            )
    unit = lu_unit()
    for label, seconds, peak in rows:
        print(f"{label}; {seconds / unit:.0f} LU units, {peak:.1f} GB")


if __name__ == "__main__":
    main()
