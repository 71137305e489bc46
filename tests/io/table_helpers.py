"""What the tests of tables share."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from jaxcq import InputWarning
from jaxcq.inverse import load_traces
from jaxcq.io._scene_parts import PartReader

from ..helpers import small_scene

INPUTS = Path(__file__).parents[1] / "inputs"
SCENE = small_scene(receivers=[(1, 1), (2, 2)])  # two sources


def save(folder, text, name="table.csv"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / name


def traces(path, scene=SCENE, **options):
    data = load_traces(path, scene, **options)
    return np.asarray(data.times), np.asarray(data.values)


def speeds(path, **options):
    table = {"min": [0, 0], "max": [1, 1], "speed": {"file": path.name, **options}}
    regions = PartReader(path.parent, None).cells(table)
    return np.reshape([r.material.speed for r in regions], (int(regions[-1].name.split("_")[1]) + 1, -1)).tolist()


def advice(message):
    """Each set of options that a message tells its reader to give, as the scene file would read it."""
    option = r'(?:header|skip|columns|decimal|sheet|scale|time_scale|interval) = (?:\{.*?\}|".*?"|[\w.+-]*\w)'
    found = re.findall(rf"\b{option}(?:, {option})?", str(message))
    return [tomllib.loads(f"a = {{{text}}}")["a"] for text in found]


def said(match, read, *arguments, **options):
    """A result, and the advice in the one warning that came with it."""
    with pytest.warns(InputWarning, match=match) as caught:
        result = read(*arguments, **options)
    assert len(caught) == 1
    return result, advice(caught[0].message)


def refused(match, read, *arguments, **options):
    """The advice in an error."""
    with pytest.raises(ValueError, match=match) as caught:
        read(*arguments, **options)
    assert type(caught.value).__name__ in ("DataError", "SceneError")
    return advice(caught.value)


def assert_signal(signal, values, interval, start=0.0, error=1e-12):
    assert np.asarray(signal.values).tolist() == pytest.approx(list(values), rel=0, abs=error)
    assert (signal.interval, signal.start) == pytest.approx((interval, start), rel=1e-9, abs=0)
