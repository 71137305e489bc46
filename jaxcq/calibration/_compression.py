"""The constants of the compressed operators and of their solver."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CompressionConstants:
    # These set the error.
    pinned_margin: float = 30.0  # how much more accurate all entries are where no row sum can correct them
    short_wave_phase: float = 4.0  # radians across a leaf; beyond it no field is smooth enough to need the row sums
    residual_share: float = 0.2  # of the tolerance, for what the iterations leave, as the contour amplifies it
    single_rounding: float = 5e-8  # the residual that entries in single precision amount to
    finest_residual: float = 1e-14  # rounding errors allow no better

    # These set only the cost.
    most_leaves: int = 4096  # their pairs are tabulated, so beyond it they grow instead
    wavenumber_samples: int = 2048  # that the skeletons are built from and checked on
    damped_share: float = 0.15  # of those lie off the imaginary axis
    media_samples: int = 64  # that the solver's bases are built from and checked on
    long_wave_ratio: float = 4.0  # frequencies this far below the typical one are sampled by themselves

    kept_by_wave: float = 0.85  # in the forecast of the unknowns that a cluster keeps, beside those for its rim
    near_bytes: float = 140.0  # for each entry between near leaves, with its moments. It only compares trees
    compiling_bytes: float = 4e8  # that its programs take, beyond those of a dense system


@dataclass(frozen=True)
class KindCompression:
    """What each kind of geometry sets."""

    distant_share: float  # of the integrals' accuracy: the largest error of any distant field
    readout_share: float  # the same at receivers that a treecode reads out

    threshold: float  # the solver leaves out weaker couplings
    leaf_sizes: tuple[int, ...]  # in unknowns: those that are tried
    neighbours: float  # of a typical cluster
    skeleton_by_wave: float  # poles for each wave of a cluster
    skeleton_by_digit: float  # and for the near fields, for each of `log(1 / accuracy)` and each wave along its rim
    kept_by_rim: float  # unknowns that a cluster keeps for its rim, over its own number to the `rim_power`
    rim_power: float
    least_bytes: float  # for each unknown; no compressed system needs less
    usual_bytes: float  # for each unknown of the lowest degree. It shapes advice only


COMPRESSION = CompressionConstants()
CURVE_COMPRESSION = KindCompression(
    distant_share=30.0,
    readout_share=1.0,
    threshold=0.1,
    leaf_sizes=(56,),
    neighbours=4.0,
    skeleton_by_wave=1.1,
    skeleton_by_digit=1.6,
    kept_by_rim=4.0,
    rim_power=0.3,
    least_bytes=1.5e4,
    usual_bytes=7e4,
)
SURFACE_COMPRESSION = KindCompression(
    distant_share=5.0,
    readout_share=0.1,
    threshold=0.2,
    leaf_sizes=(60, 120),
    neighbours=13.0,
    skeleton_by_wave=0.35,
    skeleton_by_digit=3.3,
    kept_by_rim=2.0,
    rim_power=0.5,
    least_bytes=4e4,
    usual_bytes=2.5e5,
)
