import numpy as np
import pytest

from jaxcq import JaxcqError
from jaxcq.cq import Gauss, LobattoIIIC, RadauIIA, RungeKutta


@pytest.mark.parametrize("stages", range(2, 8))
def test_each_family_has_its_order_and_its_value_at_infinity(stages):
    schemes = RadauIIA(stages), LobattoIIIC(stages), Gauss(stages)
    assert [scheme.order for scheme in schemes] == [2 * stages - 1, 2 * stages - 2, 2 * stages]
    assert [scheme._memory for scheme in schemes] == [0, 0, (-1) ** stages]


def test_the_smallest_tableaux_are_the_textbook_ones():
    assert RadauIIA(2).a == pytest.approx(np.array([[5, -1], [9, 3]]) / 12)
    assert LobattoIIIC(3).a == pytest.approx(np.array([[2, -4, 2], [2, 5, -1], [2, 8, 2]]) / 12)
    assert Gauss(1).a == pytest.approx(0.5) and RadauIIA(1).a == pytest.approx(1.0)


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        ([[0, 0], [0.5, 0.5]], [0.5, 0.5], "singular"),
        ([[0.4]], [1], "not A-stable"),
        ([[0.2113, 0], [0.5774, 0.2113]], [0.5, 0.5], "not A-stable"),
        ([[-1.0]], [1], "not A-stable"),
        ([[1.0]], [0.9], "not consistent"),
        ([[1.0, 0]], [1], "square matrix"),
        ([[np.nan]], [1], "finite"),
    ],
)
def test_unsuitable_tableaux_are_refused(a, b, message):
    with pytest.raises(JaxcqError, match=message):
        RungeKutta(a, b)
