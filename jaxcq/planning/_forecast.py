"""The plan that a model would have, in time or for the steady state."""

from typing import Any

from ..calibration import LAYERS
from ..scene import Scene
from ._discretisation import discretise
from ._plan import Plan, summarise
from ._request import Request, require_record
from ._steady_model import plan_steady_model


def plan(scene: Scene, tolerance: float | None = None, **options: Any) -> Plan:
    """Find out how large a run would be, without integrating or solving anything.

    Args:
        scene: The scene to plan for.
        tolerance: The error to stay below. By default it is the one in the scene's solver settings.
        **options: The keyword arguments of `Model`.

    Returns:
        The plan that `Model(scene, tolerance, **options)` would have. For the steady state of layers, it is the one
        that the model keeps if the first check of its sponge passes.

    Raises:
        PlanError: If the run would not fit in memory, or a signal cannot be resolved. The message says what to change.
    """
    return plan_of(Request.for_model(scene, tolerance, **options))


def plan_of(request: Request) -> Plan:
    if request.is_steady and not len(request.s):
        require_record(request.scene)
    if not request.is_steady:
        return summarise(discretise(request))
    steady = plan_steady_model(request, LAYERS.sponge_scales[1])
    steady.mesh.warn_if_out_of_reach(request.tolerance)
    return steady.summary
