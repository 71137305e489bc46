"""Example 1: convergence in time with two Radau IIA stages, with and without differentiated data.

python -m experiments.paper.example1 [--size quick|standard|paper]
"""

from pathlib import Path

from .common import Curve, main
from .manufactured import TimeStudy

SIZES = {
    "quick": TimeStudy(2, 1.0, 14, (96, 192), 1e-7),
    "standard": TimeStudy(2, 0.5, 10, (48, 96, 192, 384), 1e-8),
    "paper": TimeStudy(2, 1 / 32, 4, (80, 160), 1e-7),
}


def run(size: TimeStudy, path: Path) -> dict[str, Curve]:
    return size.run(path)


if __name__ == "__main__":
    main(__doc__, SIZES, TimeStudy.cost, run)
