"""From a scene and a tolerance to a discretisation in time and space that fits in memory. Nothing is solved here."""

from ._bands import BandPlan
from ._discretisation import Discretisation, discretise
from ._limits import Limits
from ._plan import Plan, plan, summarise
from ._readout import ReadoutPlan
from ._request import FINEST_TOLERANCE, Request, checked_times
from ._sampling import SilentError
from ._steady import Group, plan_groups, positive_frequencies
from ._system_plan import SystemPlan
from ._workload import Effort, Workload

__all__ = [
    "FINEST_TOLERANCE",
    "BandPlan",
    "Discretisation",
    "Effort",
    "Group",
    "Limits",
    "Plan",
    "ReadoutPlan",
    "Request",
    "SilentError",
    "SystemPlan",
    "Workload",
    "checked_times",
    "discretise",
    "plan",
    "plan_groups",
    "positive_frequencies",
    "summarise",
]
