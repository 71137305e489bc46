"""The whole command for 100 snapshots of 200 x 200 pixels of the checkerboard, for both sources, at 1e-3.

python -m experiments.benchmarks.snapshots
"""

import tempfile

from .._arguments import argument_parser
from .forward import SCENE
from .measure import lu_unit, run_python

if __name__ == "__main__":
    argument_parser(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as out:
        seconds, peak = run_python("-m", "jaxcq", "run", SCENE, "--tolerance", 1e-3, "--snapshots", "--out", out)
    print(f"{seconds / lu_unit():.0f} LU units, with a peak of {peak:.2f} GB")
