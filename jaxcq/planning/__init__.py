"""From a scene and a tolerance to a discretisation in time and space that fits in memory. Nothing is solved here."""

from ._bands import BandPlan
from ._compression import own_media
from ._discretisation import Discretisation, discretise
from ._forecast import plan, plan_of
from ._initial import require_signals
from ._limits import Limits
from ._plan import Plan, summarise
from ._readout import AnyReadoutPlan, ReadoutPlan
from ._request import FINEST_TOLERANCE, Request, checked_times, has_record, positive_frequencies, require_record
from ._sampling import SilentError
from ._steady import Group, plan_groups
from ._steady_model import SteadyPlan, plan_steady_model
from ._system_plan import SystemPlan
from ._workload import Effort, Workload

__all__ = [
    "FINEST_TOLERANCE",
    "AnyReadoutPlan",
    "BandPlan",
    "Discretisation",
    "Effort",
    "Group",
    "Limits",
    "Plan",
    "ReadoutPlan",
    "Request",
    "SilentError",
    "SteadyPlan",
    "SystemPlan",
    "Workload",
    "checked_times",
    "discretise",
    "has_record",
    "own_media",
    "plan",
    "plan_groups",
    "plan_of",
    "plan_steady_model",
    "positive_frequencies",
    "require_record",
    "require_signals",
    "summarise",
]
