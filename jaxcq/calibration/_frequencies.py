"""The constants of plans for a steady state, and of the cuts that give lower frequencies a coarser mesh."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Steady:
    """They were set on the seeds below 1000 of experiments/validation/steady.py."""

    crossings: float = 1.0  # of the regions: how far a wave is taken to travel, until a solve shows that it rings
    least_phase: float = 40.0  # radians; no ringing is taken to be shorter
    spare_ringing: float = 1.5  # a plan's margin covers waves that ring this many times as long as it expected
    shadow: float = 0.2  # and a total field as weak as this share of the incident one
    dearest_probe: float = 10.0  # LU units; a dearer solve is not repeated to measure how long they ring
    probe_share: float = 0.3  # unless all the solves take less than this share of the setup
    dearest_retry: float = 10.0  # times the effort of a plan: the most that a finer one may take
    cheap_retry: float = 500.0  # LU units, which it may always take
    retreat: float = 4.0  # if a finer plan is too large, the next is for frequencies that need this much less
    dearest_direct: float = 3.0  # times the effort of a compressed system: a model solves directly up to that


@dataclass(frozen=True)
class Cuts:
    """The forecast of what a coarser mesh costs, in LU units."""

    least_setup: float = 15.0  # of any system: planning and compilation
    setup_power: float = 1.5  # the rest of the setup grows as the unknowns to this power
    solve_power: float = 2.0  # and a solve to this, between a compressed one and a dense one
    least_saving: float = 0.1  # of the whole effort; a cut that promises less is not tried
    top_share: float = 0.6  # of the tolerance, for the top band. The others divide the rest evenly


STEADY = Steady()
CUTS = Cuts()
