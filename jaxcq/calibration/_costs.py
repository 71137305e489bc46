"""The constants of the planner's estimates of time. They choose among solvers and bands, and never change an error.

Times are in LU units, and were fitted on two cores. See docs/performance.md.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Costs:
    operations: float = 8 / 3 * 2000.0**3  # real ones in an LU unit, which defines it
    calls: int = 10  # that a model is taken to get

    compilation: float = 12.0
    moment_byte: float = 3e-10  # in each contraction
    moment_byte_read: float = 5e-10  # in each batch of them

    # Compressed systems
    as_quick: float = 1.15  # times the least: the forecasts of trees cannot tell such times apart
    compilation_by_level: float = 8.0
    near_integral: float = 1e-5  # for each entry between near leaves, as far as smaller leaves would save them
    near_entry: float = 3e-8  # to add it to its block
    distant_entry: float = 2.5e-8  # to evaluate it
    product_entry: float = 9e-9  # in each step of the iteration, for one load
    product_block: float = 2e-5  # and for each block, however small
    projected_block: float = 6e-5  # likewise in the factorisation
    further_load: float = 0.2  # beside the first
    steps: int = 8
    side_by_side: float = 1.5  # how much sooner several workers finish than one
    single_speed: float = 1.7  # of a large factorisation in single precision, over that in double precision
    small_speed: float = 0.6  # likewise of the products of small blocks
    skeleton: float = 0.03  # for each sheet
    skeleton_cube: float = 3e-8  # and for the cube of its poles
    sample_by_rank: float = 0.015  # the samples that a level's bases take, for each unknown of a cluster
    sample_loads: float = 3.0  # the time of a sample's product, in products with one load

    def contraction(self, moment_bytes: float, batch: int = 1) -> float:
        """The time that moments take for each frequency of a batch."""
        return moment_bytes * (self.moment_byte + self.moment_byte_read / batch)


COSTS = Costs()
