from pathlib import Path

import numpy as np
import pytest

import jaxcq
from jaxcq.cli._ranges import read_numbers

from ..helpers import DISC, small_scene


def test_a_range_includes_its_stop_and_has_round_numbers():
    assert read_numbers("--x", ["5", "0.1:0.4:0.1", "1:-1:-1.5", "2:2:1"]) == [5, 0.1, 0.2, 0.3, 0.4, 1, -0.5, 2]
    assert len(read_numbers("--x", ["12e3:400e3:2e3"])) == 195


@pytest.mark.parametrize("text", ["0,5", "1:2", "1:2:0", "2:1:1", "1:inf:1", "nan:1:1", "0:1:1e-300", "1:2:3:4"])
def test_a_bad_range_is_explained(text):
    with pytest.raises(jaxcq.JaxcqError, match="--x is"):
        read_numbers("--x", [text])


def test_a_long_sweep_is_summarised(command):
    jaxcq.save_scene(small_scene(DISC), "scene.toml")
    sweep = "--frequency", "0.2:0.4:0.1", "--incidence", "-90:90:10"
    status, output, _ = command("far-field", "scene.toml", *sweep, "--tolerance", 0.1, "--out", ".")
    table = np.genfromtxt("target_strength.csv", delimiter=",", names=True)
    assert status == 0 and len(table) == 57 and Path("far_field.png").exists()
    assert len(output.splitlines()) == 5 and f"{table['target_strength'].max():.2f} dB" in output
    assert "(0.8, 0.6) at 0 degrees, and along (-0.6, 0.8) at 90" in output
