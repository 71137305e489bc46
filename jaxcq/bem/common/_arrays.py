"""Arrays, and records of arrays, in code that serves both NumPy and JAX."""

from typing import TypeVar

import jax
import numpy as np
from jax import Array

# Unlike `Values`, it says that all arrays of a call or of a record are of one library, and so are the results.
Tensor = TypeVar("Tensor", np.ndarray, Array)
Records = TypeVar("Records", bound=tuple)


def take(records: Records, index: np.ndarray | slice | tuple[np.ndarray | slice | None, ...]) -> Records:
    """The same index into each array, as to choose some of the pairs or of the cells."""
    return jax.tree.map(lambda values: values[index], records)
