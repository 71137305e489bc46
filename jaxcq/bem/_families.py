"""The boundary elements that go with a mesh that a user has made."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Int

from .._support import DevicePolicy
from ..geometry import Interfaces
from .common import Dofs, Integration, panel_terms
from .curves import MAX_CURVE_DEGREE, CurveDofs, CurveIntegration
from .surfaces import MAX_SURFACE_DEGREE, SurfaceDofs, SurfaceIntegration


class Family(NamedTuple):
    """Planned scenes reach the same classes through their `GeometryKind`."""

    number: Callable[..., Dofs]  # from the elements and their degrees
    integration: Callable[..., Integration]  # from the unknowns, signs, wavenumbers, accuracy and terms
    highest_degree: int
    default_accuracy: float
    norm_enrichment: int  # the further degrees on which `TraceNorms` projects exact traces
    norm_accuracy: float


def _on_curves(
    dofs: CurveDofs,
    signs: Int[np.ndarray, "region element"],
    wavenumbers: Complex[np.ndarray, "frequency region"],
    accuracy: float,
    terms: int | None = None,
) -> Integration:
    if terms is None:
        phase = float(np.abs(wavenumbers).max()) * dofs.elements.length.max()
        terms = panel_terms(accuracy, phase)
    return CurveIntegration(dofs, signs, wavenumbers, accuracy, terms, DevicePolicy.of())


def _on_surfaces(
    dofs: SurfaceDofs,
    signs: Int[np.ndarray, "region element"],
    wavenumbers: Complex[np.ndarray, "frequency region"],
    accuracy: float,
    terms: int | None = None,
) -> Integration:
    """Panels on surfaces choose their own terms."""
    return SurfaceIntegration(dofs, signs, wavenumbers, accuracy, DevicePolicy.of())


_BY_DIMENSION = {
    2: Family(
        number=CurveDofs.number,
        integration=_on_curves,
        highest_degree=MAX_CURVE_DEGREE,
        default_accuracy=1e-12,
        norm_enrichment=2,
        norm_accuracy=1e-7,
    ),
    3: Family(
        number=SurfaceDofs.number,
        integration=_on_surfaces,
        highest_degree=MAX_SURFACE_DEGREE,
        default_accuracy=1e-6,
        norm_enrichment=1,
        norm_accuracy=1e-3,
    ),
}


def family_of(interfaces: Interfaces) -> Family:
    return _BY_DIMENSION[interfaces.dimension]
