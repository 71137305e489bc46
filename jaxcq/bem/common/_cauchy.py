"""The Cauchy data of many regions, without a copy for each."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Int

from ..._support import Values


class CauchyData(NamedTuple):
    """A region's are `values` times its `factors`. The regions of a single-trace solution all share their values."""

    values: Complex[Values, " frequency #region unknown set"]
    factors: Float[Values, "region unknown"]

    @classmethod
    def of_each(cls, values: Complex[np.ndarray, "frequency region unknown set"]) -> "CauchyData":
        return cls(values, np.ones(values.shape[1:3]))

    @property
    def sets(self) -> int:
        return self.values.shape[-1]

    def take(self, frequencies: Int[Values, " chosen"] | slice) -> "CauchyData":
        return self._replace(values=self.values[frequencies])

    def at(self, region: Int[Values, "*#n"], unknown: Int[Values, "*#n"]) -> Complex[Values, "frequency *n set"]:
        return self.values[:, region % self.values.shape[1], unknown] * self.factors[region, unknown][..., None]
