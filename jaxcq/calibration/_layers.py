"""Where unbounded layers are cut off."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Layers:
    least_margin: float = 0.06  # of the scene's size, around it
    dispersion: float = 3.0  # a wave is taken to be faster by this many times its loss in a radian

    # In time
    causal_margin: float = 0.5  # in typical wavelengths, beyond what can be heard; an element passes sound on at once
    most_sweep: float = 0.9  # the sine of a plane wave's angle in the fastest layer

    # In a steady state
    caution: float = 3.0  # a sponge fades to the tolerance over this
    clear_heights: float = 1.0  # it begins this share of the scene's height beyond its sides
    clear_phase: float = 1.5  # and so many radians of the longest wave
    sponge_phase: float = 0.6  # its length in radians, over the square of its strength
    most_stretch: float = 8.0  # of the sponge, for a plane wave that runs along a face nearly as fast as its own waves
    sponge_scales: tuple[float, ...] = (1.0, 1.4, 2.2, 3.5)  # on all of these; they are tried until two agree


LAYERS = Layers()
