"""The constants of the search for a cheap mesh."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Meshing:
    unknowns_for_a_fixed_degree: int = 4000  # a low fixed degree is not chased beyond this many
    shortfall_to_warn: float = 3.0  # an element's estimated error over its target, above which the user is warned
    smallest_moving_element: float = 1e-13  # of its corner's scale; on a smaller one, rounding swamps the slopes
    corner_share: float = 0.3  # of a derivative by shape, which comes from within one scale of a corner
    worst_derivative: float = 0.1  # a larger error at a moving corner is warned of at any tolerance

    # Curves
    usual_highest_degree: int = 12  # an element that needs more is cut, unless the mesh size is fixed
    excess_for_a_fixed_degree: float = 3.0  # it may also take this many times the unknowns of the usual degree
    cheap_degrees: int = 1  # an element at a corner is left whole if it needs at most this many above the lowest

    # Surfaces
    layer_costs: tuple[float, ...] = (1.0, 1.15, 1.7, 3.5)  # slender triangles are slow, so layers must save this much
    degree_worth_splitting: int = 4  # a triangle of this degree may need fewer unknowns in parts
    degree_worth_a_layer: int = 4  # a sharp edge gets a layer if it raises a triangle's degree to at least this
    rise_worth_a_layer: int = 2  # and by at least this
    later_saving: float = 2.0  # the factor by which further splitting may still lower the unknowns
    long_side: float = 0.4  # of its triangle's longest: a side above this is long
    long_side_drop: int = 1  # how far the degree may fall across a long side of a raised triangle; of others, one less
    short_side_drop: int = 3  # and across a short one


MESHING = Meshing()
