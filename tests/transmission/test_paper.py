"""The paper's five examples at their quick sizes."""

import numpy as np
import pytest

from experiments.paper import example1, example2, example3, example4, example5, manufactured


def slopes(example, tmp_path):
    size = example.SIZES["quick"]
    curves = example.run(size, tmp_path / "quick")
    assert (tmp_path / "quick.png").exists() and len((tmp_path / "quick.csv").read_text().splitlines()) > len(curves)
    return [curve.slope() for curve in curves.values()]


def test_the_prescribed_waves_vanish_at_the_start():
    corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
    for region, corner in enumerate(corners, 1):
        assert np.abs(manufactured.wave(region, corners + corner - 1.0, 0.0)).max() < 1e-20


@pytest.mark.parametrize(
    ("example", "order", "reduced"),
    [pytest.param(example1, 3, 2, marks=pytest.mark.slow), pytest.param(example2, 5, 3, marks=pytest.mark.slow)],
    ids=["1", "2"],
)
def test_orders_in_time(example, order, reduced, tmp_path):
    psi, phi, _, comparison = slopes(example, tmp_path)
    assert [psi, phi, comparison] == pytest.approx([order, order, reduced], abs=0.4)


@pytest.mark.slow
def test_orders_in_space(tmp_path):
    assert slopes(example3, tmp_path) == pytest.approx([2, 1, 3, 2], abs=0.3)


@pytest.mark.slow
def test_self_convergence_and_snapshots(tmp_path):
    """With three stages the paper proves the orders 4.5 and 4, and the scheme cannot exceed 5."""
    psi, phi = slopes(example4, tmp_path)
    assert 4.5 < psi < 5.05 and 4 < phi < 5.05
    assert (tmp_path / "quick-snapshots.png").exists()


@pytest.mark.slow
def test_pointwise_orders(tmp_path):
    assert slopes(example5, tmp_path) == pytest.approx([3, 5], abs=0.4)
