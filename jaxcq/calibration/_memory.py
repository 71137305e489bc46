"""The constants of the planner's estimates of memory."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Memory:
    """How many copies of each array are alive at the peak of a run."""

    trace_copies: int = 4  # of the traces
    spectrum_copies: int = 5  # of the responses at all frequencies
    movable_copies: int = 4  # of the operators' tables, if the scene can move


@dataclass(frozen=True)
class CapacityConstants:
    """These shape the advice in a refusal, never a plan. They round up what plans of the lowest degree need."""

    loose_tolerance: float = 1e-2  # that of those plans
    region_bytes: float = 6e4  # for each region
    probe_bytes: int = 200  # for each pair of an unknown and a source or a receiver
    margin: float = 0.8  # the share of the spare memory that the advice aims to fill
    costly_parts: float = 0.2  # of the parts that fit at the lowest degree; more leave no room for higher ones
    costly_receivers: float = 0.5  # of the spare memory; receivers that take more are named as the cause


MEMORY = Memory()
CAPACITY = CapacityConstants()
