"""The type of the arrays in code that serves both NumPy and JAX."""

from typing import TypeVar

import numpy as np
from jax import Array

# Unlike `Values`, it says that all arrays of a call or of a record are of one library, and so are the results.
Tensor = TypeVar("Tensor", np.ndarray, Array)
