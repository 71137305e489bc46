"""What a user asks a fit to vary."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from .._support import SceneError, check

MATERIAL_QUANTITIES = "speed", "density", "c", "kappa", "quality", "attenuation", "impedance"
SHAPE_QUANTITIES = "shape", "position", "angle", "center", "radius", "vertices", "depth"
# The positive quantities, and the factor on its start that bounds each by default. The others are coordinates.
POSITIVE = {
    "speed": 10.0,
    "density": 1e4,
    "c": 1e3,
    "kappa": 1e4,
    "quality": 1e3,
    "attenuation": 1e3,
    "impedance": 1e3,
    "radius": 10.0,
}
_HIGHEST_ORDER = 200


@dataclass(frozen=True)
class Parameter:
    """A quantity to fit in some regions. All that is not named stays fixed.

    Args:
        quantity: Of a material, its "speed" and "density", or else its "c" and "kappa"; its "quality" or "attenuation";
            or a wall's "impedance". Of a region, its free "shape", its "position" and "angle" as a rigid body, the
            "center" and "radius" of a round one, the "vertices" of a polygon or a mesh, or the "depth" of a layer.
        regions: The names of the regions. By default, every region that has the quantity is fitted.
        fixed: The names of regions to leave out.
        background: Whether to fit the background's value too.
        tied: Whether the regions share one value. Tied coordinates move together, and tied angles turn the regions
            about the first.
        bounds: The lowest and the highest value. By default they lie a factor 10 from the start for a speed or a
            radius, 1e4 for a density or a kappa and 1e3 for the other materials; ten times the region's size away for
            a coordinate, and ten radians for an angle.
        logarithmic: Whether to step in the logarithm of a positive quantity.
        order: Of a free "shape", the most periods that its finest ripple has once round it. By default that follows
            from the data's frequencies.
    """

    quantity: str
    regions: Sequence[str] | None = None
    _: KW_ONLY
    fixed: Sequence[str] = ()
    background: bool = False
    tied: bool = False
    bounds: tuple[float, float] | None = None
    logarithmic: bool = True
    order: int | None = None

    def __post_init__(self) -> None:
        check.choice("quantity", self.quantity, [*MATERIAL_QUANTITIES, *SHAPE_QUANTITIES])
        for key in ("regions", "fixed"):
            names = getattr(self, key)
            if names is not None:
                listed = [names] if isinstance(names, str) else names
                check.store(self, **{key: check.sequence(key, listed, "names")})
        if self.bounds is not None:
            rule = check.positive if self.quantity in POSITIVE else check.number
            bounds = tuple(rule("bounds", bound) for bound in check.sequence("bounds", self.bounds, "two numbers"))
            if len(bounds) != 2 or bounds[0] >= bounds[1]:
                raise SceneError(f"'bounds' is {list(bounds)}; give (lowest, highest).")
            check.store(self, bounds=bounds)
        if self.quantity == "shape" and (self.tied or self.bounds is not None):
            raise SceneError("A free 'shape' can be neither tied nor bounded. Remove that, or fit its 'position'.")
        if self.order is not None:
            if self.quantity != "shape":
                raise SceneError(f"'order' is for a free 'shape', not for the {self.quantity}. Remove it.")
            check.store(self, order=check.integer("order", self.order, 1, _HIGHEST_ORDER))


Parameters = str | Parameter | Sequence[str | Parameter]


def listed(parameters: Parameters) -> list[Parameter]:
    given = [parameters] if isinstance(parameters, str | Parameter) else list(parameters)
    if not given:
        raise SceneError("There is nothing to fit. Name a quantity, such as 'speed'.")
    return [own if isinstance(own, Parameter) else Parameter(own) for own in given]
