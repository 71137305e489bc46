"""What one system is to be solved for, and the time that it takes."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from ..calibration import INTEGRALS


class Workload(NamedTuple):
    s: Complex[np.ndarray, " frequency"]
    sizes: Float[np.ndarray, " frequency"]  # the most that a unit error in each response adds to a relative result
    highest_response: float  # any |s| up to it may be asked for later; 0 if only `s` and the request's materials will
    is_fixed: bool = False  # if so, nothing but `s` itself will, with the scene's own materials

    def weighted(self, accuracy: float) -> tuple[Complex[np.ndarray, " frequency"], Float[np.ndarray, " frequency"]]:
        """The solves' frequencies and the response's highest, each with its importance.

        The entries may err by the accuracy over that importance, but never by more than the accuracy's square root.
        """
        s, importance = self.s, self.sizes / self.sizes.max()
        if self.highest_response:
            s, importance = np.append(s, 1j * self.highest_response), np.append(importance, 1)
        return s, np.maximum(importance, accuracy**INTEGRALS.minor_accuracy_power)


class Effort(NamedTuple):
    """Estimated times, in LU units."""

    setup: float  # of the work that is done once: integration, compression and compilation
    sweep: float  # of all the solves of one call
