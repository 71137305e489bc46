"""What convolution quadrature needs of a time scheme."""

import abc

import numpy as np
from jaxtyping import Complex, Float


class Scheme(abc.ABC):
    """A time scheme, known by its symbol `delta(z)` and by how it ends a step.

    From the stage values `Y_n`, the value at the end of the step is `y_(n+1) = _memory y_n + _readout . Y_n`. This is
    the paper's (4.1), in which `_memory` is `r(infinity)` and `_readout` is `b^T a^-1`.

    Attributes:
        name: The name that a scene file would use, such as "radau2a-3".
        order: The classical order, for linear problems.
        c: The times of the stages within a step of length 1.
    """

    name: str
    order: int
    c: Float[np.ndarray, " stage"]
    _memory: float
    _readout: Float[np.ndarray, " stage"]

    @property
    def stages(self) -> int:
        """The number of values that the scheme computes in each step."""
        return len(self.c)

    @abc.abstractmethod
    def _inverse_symbol(self, x: Complex[np.ndarray, " point"]) -> Complex[np.ndarray, "point stage stage"]:
        """`delta(z)^-1` at `z = exp(-x)`, accurate also for tiny `x`."""

    def __repr__(self) -> str:
        return f"<scheme {self.name} of order {self.order}>"
