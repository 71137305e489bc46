"""What convolution quadrature needs of a time scheme."""

import abc

import numpy as np


class Scheme(abc.ABC):
    """From stage values `Y_n`, the value at the end of a step is `y_(n+1) = _memory y_n + _readout . Y_n`."""

    name: str
    order: int  # classical, for linear problems
    c: np.ndarray  # the stage times within a step of length 1
    _memory: float  # the stability function at infinity
    _readout: np.ndarray

    @property
    def stages(self) -> int:
        return len(self.c)

    @abc.abstractmethod
    def _inverse_symbol(self, x: np.ndarray) -> np.ndarray:
        """`delta(z)^-1` of shape (n, stage, stage) at `z = exp(-x)`, accurate also for tiny `x`."""

    def __repr__(self) -> str:
        return f"<scheme {self.name} of order {self.order}>"
