"""From a scene and a tolerance to a discretisation in time and space that fits in memory. Nothing is solved here."""

from ._discretisation import Discretisation, discretise
from ._limits import Limits
from ._plan import Plan, plan, summarise
from ._request import Request, checked_times
from ._sampling import SilentError
from ._system_plan import Effort, SystemPlan, Workload

__all__ = [
    "Discretisation",
    "Effort",
    "Limits",
    "Plan",
    "Request",
    "SilentError",
    "SystemPlan",
    "Workload",
    "checked_times",
    "discretise",
    "plan",
    "summarise",
]
