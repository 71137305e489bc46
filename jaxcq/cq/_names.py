"""The schemes that a scene file or a command may name."""

from collections.abc import Callable
from functools import partial

from ._multistep import BDF, Trapezoidal
from ._runge_kutta import MAX_STAGES, Gauss, LobattoIIIC, RadauIIA
from ._scheme import Scheme

SCHEMES: dict[str, Callable[[], Scheme]] = {
    **{f"radau2a-{stages}": partial(RadauIIA, stages) for stages in range(1, MAX_STAGES + 1)},
    **{f"lobatto3c-{stages}": partial(LobattoIIIC, stages) for stages in range(2, MAX_STAGES + 1)},
    **{f"gauss-{stages}": partial(Gauss, stages) for stages in range(1, MAX_STAGES + 1)},
    "bdf1": partial(BDF, 1),
    "bdf2": partial(BDF, 2),
    "trapezoidal": Trapezoidal,
}
