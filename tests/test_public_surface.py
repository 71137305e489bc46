"""A program written against a release keeps working. tests/formats records each release's public surface."""

import json
from pathlib import Path

import pytest

from .public_surface import surface

RELEASES = sorted((Path(__file__).parent / "formats").glob("surface-*.json"))
# Defaults that are spelt differently now, and still give the same result for all that was read rightly.
RESPELT = {("jaxcq.load_positions", "scale"): "None"}  # 1, unless the file states a unit


def suits(old, new):
    """A parameter that was required may gain a default."""
    return old[:2] == new[:2] and old[2] in (None, new[2])


def breaks(old, new):
    """How calls that suit the `old` parameters can fail with the `new` ones."""
    positional = [[p for p in given if p[1].startswith("POSITIONAL")] for given in (old, new)]
    known = [name for name, _, _ in old]
    faults = [f"'{p[0]}' is gone or changed" for p in old if not any(suits(p, q) for q in new)]
    faults += [f"'{name}' is new and required" for name, _, default in new if name not in known and default is None]
    before, after = ([name for name, _, _ in given] for given in positional)
    return faults + ["the order changed"] * (after[: len(before)] != before)


def test_there_is_a_recorded_release():
    assert "surface-c8fa850.json" in [path.name for path in RELEASES]


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_argument_and_flag_is_still_there(path):
    released, now = json.loads(path.read_text()), surface()
    assert sorted(set(released) - set(now)) == []
    for (name, parameter), default in RESPELT.items():
        released[name] = [[*p[:2], default] if p[0] == parameter else p for p in released[name]]
    faults = {name: breaks(old, now[name] or []) for name, old in released.items() if old is not None}
    assert {name: found for name, found in faults.items() if found} == {}


A, B = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]


@pytest.mark.parametrize("new", [[A], [B, A], [A, [*B[:2], "2"]], [A, B, ["c", "KEYWORD_ONLY", None]]])
def test_the_comparison_sees_a_break(new):
    assert breaks([A, B], new) and not breaks([A, B], [A, B, ["c", "KEYWORD_ONLY", "0"]])
