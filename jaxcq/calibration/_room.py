"""How far the materials and the shapes may stray from those that a plan was made for."""

from dataclasses import dataclass, field

EARLIEST_ARRIVAL_SHARE = 0.05  # of the record: how much a move may change the arrival of a plane wave


@dataclass(frozen=True)
class Room:
    """The default range of densities is `KindConstants.density_range`."""

    speed_range: tuple[float, float] = (0.9, 1.1)  # a model's default, as factors on the scene's speeds
    # Factors on the scene's values. That of the stiffness holds for the resistance of the same wall too.
    extremes: dict[str, float] = field(
        default_factory=lambda: {"quality": 0.5, "attenuation": 2.0, "mass": 1.25, "stiffness": 0.8}
    )
    initial_speed_range: tuple[float, float] = (0.8, 1.15)  # whatever the range, around an initial pressure
    strain: float = 0.1  # the fraction by which a movable model's distances may change
    contrast: float = 10.0  # the factor by which the densities' contrast may exceed that of the integrals' plan

    dear_effort: float = 100.0  # LU units; a single run that would take longer is planned without any room
    dear_unknowns: int = 2000  # and so, at once, is one whose given geometry alone has more
    tail_share: float = 0.1  # of the spectrum's weight: its weak top
    tail_caution: float = 2.5  # a factor on the errors there, for a mesh that has no room for single frequencies

    exponent_margin: float = 0.3  # a corner's exponent may fall below its plan by this share of its distance from 1
    least_exponent_margin: float = 1e-3  # but by at least this share of itself
    most_exponent_margin: float = 0.07  # and by at most this


ROOM = Room()
