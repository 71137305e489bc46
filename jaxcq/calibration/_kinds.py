"""The constants that each kind of geometry sets for the parts of the planner that all kinds share."""

from dataclasses import dataclass

from ._compression import CURVE_COMPRESSION, SURFACE_COMPRESSION, KindCompression


@dataclass(frozen=True)
class KindConstants:
    quadrature_share: float  # of the tolerance, for the integrals
    density_range: tuple[float, float]  # a model's default, as factors on the scene's densities
    room_is_cheap: bool  # whether a single run is planned for the default ranges of materials too
    tone_weight: float  # on the estimated error of a steady tone, which does not average out as that of a pulse does
    verifying_share: float  # of the tolerance, for the finer solve that measures the error
    compression: KindCompression | None  # None if its integrals have no panels, and so are never compressed

    # These shape the advice in a refusal, never a plan.
    absurd_wavelengths: float  # across the objects; many times what can be solved
    simple_shape: int  # edges or triangles; regions with fewer cannot be made much coarser
    work_bytes: float  # what the integration needs, whatever the scene's size
    pair_bytes: float  # for each pair of edges of one region in 2D, and of unknowns that couple in 3D
    degrees: tuple[tuple[int, float], ...]  # rising: how many times fewer elements fit, and the radians one resolves


CURVES = KindConstants(
    quadrature_share=0.1,
    density_range=(0.8, 1.25),
    room_is_cheap=True,
    tone_weight=1.0,
    verifying_share=0.01,
    compression=CURVE_COMPRESSION,
    absurd_wavelengths=1000,
    simple_shape=8,
    work_bytes=0.0,
    pair_bytes=750,
    degrees=((1, 0.4), (2, 1.2), (4, 3.0)),
)
SURFACES = KindConstants(
    quadrature_share=2.0,  # the rules err by much less than they are asked to
    density_range=(0.9, 1.1),
    room_is_cheap=False,
    tone_weight=5.0,
    verifying_share=0.1,
    compression=SURFACE_COMPRESSION,
    absurd_wavelengths=100,
    simple_shape=100,
    work_bytes=2.5e8,
    pair_bytes=180,
    degrees=((1, 0.24), (5, 0.8)),
)
REVOLVED = KindConstants(
    quadrature_share=3.0,  # as on other surfaces
    density_range=(0.8, 1.25),
    room_is_cheap=False,
    tone_weight=1.0,
    verifying_share=0.01,
    compression=None,
    absurd_wavelengths=500,
    simple_shape=8,
    work_bytes=1e8,
    pair_bytes=5000,
    degrees=CURVES.degrees,
)
