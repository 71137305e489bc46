"""The constants of the error estimates in `jaxcq.kinds`.

A strength is the size of a singular term beside that of the traces. The constants of curves were set on other random
scenes than those of experiments/validation/sweep.py. Its 3D scenes did inform some of those of surfaces.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Errors:
    """What all kinds of geometry share."""

    leak: float = 0.05  # the share of an error that passes from one element to the next
    impedance_leak: float = 0.3  # the same along a wall with an impedance, whose mass matrices couple the two traces
    evanescent_reach: float = 8.0  # over its wavenumber: how far a slow region's short waves are felt outside it
    fading_slope: float = 3.0  # a corner's leading term has this strength for each unit between its exponent and 1
    image_residue: float = 2.0  # times the ratio of densities: what a light medium's image leaves of a point's field
    least_residue: float = 1e-6  # no image is taken to leave less
    ringing_phase: float = 40.0  # radians; over longer records, errors in the frequencies of resonances accumulate


@dataclass(frozen=True)
class CurveErrors:
    response_weight: float = 0.2  # of the error at the response's highest frequency, beside that of the traces
    drift: float = 0.2  # a resonance's error in frequency, over the square of what is missed of its shape
    perimeters_per_size: float = 4.0  # a region's perimeter over its size, as for a square

    point_strength: float = 0.5  # of the logarithm at a source or a receiver
    on_interface_strength: float = 5.0  # the same on an interface, where the traces' errors are felt unsmoothed
    smoothing: float = 12.0  # off it, that strength falls as exp(-this * wavenumber * distance)
    rim_distance: float = 0.7  # in lengths; a transducer's end within an element is resolved like one so far off
    branch_strength: float = 0.3  # of the square root where a spline's velocity vanishes, off the curve

    sharpening: float = 0.6  # the fraction by which a corner's exponent may fall, for each unit of strain
    mild_share: float = 0.2  # what counts of a corner whose exponent is 1 or more, unless a point is near an element
    element_in_scales: float = 3.0  # the guessed length of the element beside a point, in the field's shortest scale
    element_in_distances: float = 4.0  # or else in the point's distance from the nearest corner, if that gives less
    nearness_decay: float = 12.0  # the share is at least exp(-this * the point's clearance / that length)

    gap_strength: float = 0.5  # of the images that pile up in a narrow gap
    obstacle_contrast: float = 1e3  # the contrast of densities that an obstacle counts as, beside a gap
    gap_search_lengths: float = 2.0  # a spline faces the edges that start within this many times their two lengths
    gap_obliqueness: float = 2.0  # an arc faces a point whose distance is below this many times that from its circle
    deepest_image: float = 0.9  # of the way to the centre of curvature; a deeper limit point marks no narrow gap


@dataclass(frozen=True)
class SurfaceErrors:
    response_weight: float = 0.6  # of the error at the response's highest frequency, beside that of the traces
    areas_per_square_size: float = 6.0  # a region's area over the square of its size, as for a cube

    bins: int = 8  # the band is merged into at most so many
    bin_power: int = 6  # a merged bin's wavenumber is the mean of this power, so that its top counts most
    obliqueness: float = 0.9  # waves seldom run along a triangle at their full wavenumber
    unresolved_phase: float = 3.0  # all of a wave is missed if its phase over half a triangle exceeds the modes by this
    bending_weight: float = 0.3  # of what is missed of a uniform flow through a curved triangle, beside a wave
    width_in_heights: float = 2.0  # a slender triangle is as wide, for the waves, as this many times its height
    least_wavenumber: float = 0.5  # over the field's scale: the steepness that the longest waves count as having

    point_strength: float = 0.8  # of the singularity at a source or a receiver
    rim_distance: float = 0.1  # in widths; a transducer's rim across a triangle is resolved like one so far off
    worst_point_strength: float = 1.5  # of a receiver wherever a triangle's error peaks, as snapshots have
    point_width: float = 0.8  # a triangle's width as a point sees it, over its longest side

    edge_strength: float = 0.25  # of the singular terms at a sharp edge
    shortest_edge_scale: float = 1e-3  # a point near a sharp edge shortens its scale by at most this factor
    orthogonality: float = 0.7  # what is missed of a wave and of an edge is nearly orthogonal: so much of it cancels
    culprit_degree: int = 3  # the sharp edges near a triangle are ranked by their errors at this degree

    gap_strength: float = 0.3  # of the images that pile up in a narrow gap
    echo: float = 4.0  # how much the reflections across a narrow gap magnify every error
    least_turning: float = 0.01  # radians; a flatter triangle focuses no images
    deepest_image: float = 1.2  # in radii of curvature; a deeper limit point marks no narrow gap


@dataclass(frozen=True)
class RevolvedErrors:
    """A meridian is judged as curves are. Set on the seeds below 2000 of experiments/validation/revolved.py."""

    mesh_share: float = 0.3  # of the tolerance that such curves would get
    mode_share: float = 0.03  # of the tolerance, for the bound on the first mode that is left out
    most_evanescent_modes: int = 250  # beyond those that travel round the widest ring


ERRORS = Errors()
REVOLVED_ERRORS = RevolvedErrors()
CURVE_ERRORS = CurveErrors()
SURFACE_ERRORS = SurfaceErrors()
