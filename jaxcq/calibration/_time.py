"""The constants with which the signals are analysed, and the contour and the solver's start are chosen."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SpectrumConstants:
    bins: int = 48  # the band is summed into at most so many
    passband_level: float = 0.05  # of its peak: single frequencies meet the tolerance until the spectrum falls to this
    weakest: float = 1e-3  # a record that sees less of a signal's peak is not planned relative to its own size
    room_before_onset: float = 0.1  # of the time from the onset to the end, when a long silence is skipped
    resolved_tail: float = 0.3  # of the tail's share: a signal is resolved if the upper half of its spectrum has less
    hopeless_tail: float = 1e3  # times the tolerance: sampling is given up if that half still has more
    hopeless_samples: int = 2**16  # with more samples than this

    # With 'max_frequency'
    filter_periods: int = 2  # the contour's period, in records
    tight_filter_periods: int = 3  # the same at a tight tolerance, where a short one amplifies rounding too much
    tight_tolerance: float = 1e-7  # the loosest that counts as tight
    filter_reach: float = 8.0  # in roll-offs beyond its cutoff: up to where the filter is sampled


@dataclass(frozen=True)
class RoughnessConstants:
    """The first three are ratios of the band that the tolerance needs to the band of the pulse."""

    smooth: float = 1.8  # for a typical smooth pulse
    rough: float = 4.0  # above it, a recording is probably noisy or cut off
    severe: float = 25.0  # no smooth signal needs as much

    noise_floor: float = 3.0  # times the median coefficient: only what exceeds it counts as the pulse
    most_energy: float = 0.9  # the share that is called most of the pulse's energy
    nearly_all_energy: float = 0.995  # the share that lies within the band of the pulse
    widest_pulse: int = 4  # times the band that holds most of the energy; the tail of a jump reaches far beyond
    local_peak: float = 8.0  # of the high frequencies, over their root mean square: above it they have one place
    filter_margin: float = 1.5  # the suggested filter's passband, over the band of the pulse


@dataclass(frozen=True)
class ContourConstants:
    periods: tuple[float, ...] = (1.25, 1.5, 2.0, 3.0, 5.0)  # those that are tried, in records
    default_stages: int = 5  # of the Radau IIA scheme
    solve_noise: float = 1e-14  # the relative rounding error of one frequency's response
    widening: float = 20.0  # in dampings, over the spare share of the period: the band that a filter or a taper adds
    band_solves: float = 0.2  # times the period and the highest angular frequency: a longer period takes more solves


@dataclass(frozen=True)
class TimingConstants:
    """A change of the background's speed moves a plane wave's arrival, the more so the farther the scene is from the
    origin. The lead is how much earlier than with the scene's own speed it may come. Times are shares of the record."""

    affordable_lead: float = 0.25  # up to it, the default range of speeds is kept whole
    small_lead: float = 0.02  # what is kept otherwise
    dear_lead: float = 2.0  # a given range that needs more is warned of
    record_over_travel: float = 3.0  # a wave is not shifted if the record is this many times its way from the origin
    affordable_head_start: float = 0.25  # provided that its signal begins no longer than this before 0


SPECTRUM = SpectrumConstants()
ROUGHNESS = RoughnessConstants()
CONTOUR = ContourConstants()
TIMING = TimingConstants()
