"""Traces as CSV."""

import csv
from pathlib import Path

import numpy as np

from ..scene._scene import Scene


def as_text(label: str) -> str:
    """Keep a spreadsheet from running a label as a formula. Removing one leading `'` undoes it."""
    return f"'{label}" if label.lstrip().startswith(("=", "+", "-", "@", "'")) else label


def write_traces(path: Path, scene: Scene, traces: np.ndarray) -> None:
    labels = [as_text(f"{source}:{receiver}") for source in scene.source_names for receiver in scene.receivers.names]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["time", *labels])
        np.savetxt(file, np.column_stack([scene.time.values, *traces]), fmt="%.16e", delimiter=",")
