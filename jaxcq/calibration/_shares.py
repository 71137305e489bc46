"""How the tolerance is divided between the sources of error."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shares:
    """Each is a factor on the tolerance. That of the integrals is `KindConstants.quadrature_share`."""

    element: float = 2.0  # the estimated error of each element; it exceeds 1 because the estimates are cautious
    aliasing: float = 0.05  # what wraps around into the record from later periods of the contour
    tail: float = 0.03  # the frequencies beyond the band that the mesh resolves
    skipping: float = 0.1  # solves left out: half for whole terms of the contour, and half for their minor nodes
    stepping: float = 0.02  # the time scheme
    rounding: float = 0.1  # the solves' rounding errors, as the contour amplifies them
    taper: float = 0.01  # what the taper after the record changes of a signal
    filter: float = 0.01  # what a filter that the planner adds changes of each bin of the spectrum
    transducer: float = 0.01  # the rules on transducers, and the panels of the direct waves
    shadow: float = 0.1  # the margin: a total field below this share of the incident one uses it up


@dataclass(frozen=True)
class Integrals:
    """The integrals' accuracy is their share of the tolerance, over the ringing and the contrast of the densities."""

    least_contrast: float = 10.0  # they are planned for at least this contrast
    finest_accuracy: float = 1e-14  # rounding errors allow no better
    usual_phase: float = 2.5  # radians across an element, for plans that must all have the same terms
    minor_accuracy_power: float = 0.5  # a frequency that matters little may err by the accuracy to this power


SHARES = Shares()
INTEGRALS = Integrals()
