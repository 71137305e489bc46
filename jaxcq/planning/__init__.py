"""From a scene and a tolerance to a discretisation in time and space that fits in memory. Nothing is solved here."""

from ._discretisation import Discretisation, discretise
from ._limits import Limits
from ._plan import Plan, plan, summarise
from ._request import Request, checked_times
from ._sampling import SilentError

__all__ = [
    "Discretisation",
    "Limits",
    "Plan",
    "Request",
    "SilentError",
    "checked_times",
    "discretise",
    "plan",
    "summarise",
]
