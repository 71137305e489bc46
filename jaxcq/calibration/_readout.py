"""The constants for receivers that are read out by a treecode. Times are in LU units."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadoutConstants:
    most_modal_entries: float = 2e6  # of the probes of a body of revolution, in all of its harmonics
    fewest_receivers: int = 33  # for fewer, the solves by reciprocity are the quickest way to a derivative
    calls: int = 3  # that a system is taken to get
    compilation: float = 8.0
    moment_byte: float = 5e-8  # to integrate it
    entry: float = 2.5e-8  # of the kernel

    work_bytes: float = 3e8  # to build the tables, and to compile
    receiver_bytes: float = 2e4  # for one near an interface. It shapes advice only
    building_copies: float = 2.5  # of the tables, while they are built


READOUT = ReadoutConstants()
