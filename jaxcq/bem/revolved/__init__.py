"""Boundary elements on bodies of revolution. An element is a band about the axis, and a point of it is a ring.

The traces are expanded in the orthonormal *harmonics* `1`, `cos(m theta)` and `sin(m theta)` of the azimuth. Those do
not couple, and the two of one *mode* `m` have the same matrix: that of a curve, with the kernel integrated round
the ring. In here a place is the complex number `radius + i height`.
"""

from ._dofs import RingDofs
from ._integration import RingIntegration

__all__ = ["RingDofs", "RingIntegration"]
