"""The one place where the layers above choose between 2D and 3D boundary elements."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..geometry.surfaces._triangles import Triangles
from ._curves import CurveIntegration
from ._dofs import Dofs
from ._moments import Moments
from ._numbering import Numbering
from ._tiles import Storage, Tiles
from .surfaces._assembly import SurfaceIntegration
from .surfaces._dofs import SurfaceDofs

Integration = CurveIntegration | SurfaceIntegration


def number(elements: Any, degree: np.ndarray, *obstacles: Sequence[int]) -> Numbering:
    """`obstacles` lists the regions on which the Dirichlet trace vanishes, the Neumann trace does, and neither."""
    kind: Any = SurfaceDofs if isinstance(elements, Triangles) else Dofs
    return kind.number(elements, degree, *obstacles)


def integration(
    dofs: Any, signs: np.ndarray, wavenumbers: np.ndarray, accuracy: float, terms: int, strain: float = 0.0
) -> Integration:
    """`terms` and `strain` are those of 2D panels; 3D ones choose their own terms, and do not move."""
    if isinstance(dofs, SurfaceDofs):
        return SurfaceIntegration(dofs, signs, wavenumbers, accuracy)
    return CurveIntegration(dofs, signs, wavenumbers, accuracy, terms, strain)


def operator_tables(recipe: Any) -> tuple[Any, Moments, Tiles]:
    """The kernel, the moments and the tiles of the operators alone."""
    storage, panels = Storage(recipe.dofs, recipe.signs), recipe.panels()
    moments = recipe.operators(storage, panels, lambda _: None)
    return panels.kernel(), moments, storage.tiles()
