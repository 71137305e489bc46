"""Example 2: convergence in time with three Radau IIA stages, with and without differentiated data.

python -m experiments.paper.example2 [--size quick|standard|paper]
"""

from pathlib import Path

from .common import Curve, main
from .manufactured import TimeStudy

SIZES = {
    "quick": TimeStudy(3, 1.0, 14, (48, 96), 1e-8),
    "standard": TimeStudy(3, 0.5, 12, (24, 48, 96, 192), 1e-10),
    "paper": TimeStudy(3, 1 / 32, 4, (48, 96), 1e-8),
}


def run(size: TimeStudy, path: Path) -> dict[str, Curve]:
    return size.run(path)


if __name__ == "__main__":
    main(__doc__, SIZES, TimeStudy.cost, run)
