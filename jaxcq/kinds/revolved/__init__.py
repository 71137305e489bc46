"""Bodies of revolution as a `GeometryKind`: a mesh of the meridian, and a number of azimuthal modes."""

from ._kind import Revolution

__all__ = ["Revolution"]
