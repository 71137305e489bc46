from pathlib import Path

import numpy as np
import pytest
import xarray

import jaxcq

from ..inverse.test_image import ring_in_space
from ..test_docs import blocks


def test_a_steady_state_is_imaged(command):
    scene, data = ring_in_space()
    jaxcq.save_scene(scene, "ring.toml")
    jaxcq.Harmonic(
        scene, data.s.imag / (2 * np.pi), data.values, 0 * data.values, np.zeros(3, int)
    ).to_xarray().to_netcdf("response.nc", engine="h5netcdf")
    flags = "--data", "response.nc", "--field", "scattered", "--pixels", 17, "--window=-2,-2,2,2", "--slice", "z=0"
    status, printed, _ = command("image", "ring.toml", *flags, "--scale", -2)
    assert status == 0 and "strength is 1, at (1, -0.5, 0)" in printed
    assert xarray.load_dataset("out/ring/image.nc", engine="h5netcdf")["polarity"].sel(x=1, y=-0.5) < -0.99
    status, _, messages = command("image", "ring.toml", *flags, "--skip", 1)
    assert status == 2 and "--skip does not apply" in messages


@pytest.mark.slow
def test_the_manual_finds_its_wire(command):
    tank, wire = blocks("docs/imaging.md", "toml")
    Path("tank.toml").write_text(tank)
    Path("truth.toml").write_text(tank + wire)
    for line in blocks("docs/imaging.md", "sh")[0].splitlines():
        assert command(*line.split()[1:])[0] == 0
    strength = xarray.load_dataset("out/tank/image.nc", engine="h5netcdf")["strength"]
    peak = strength.isel(strength.argmax(...))
    assert (peak["x"], peak["y"]) == pytest.approx((0.008, 0.005), abs=4e-4)
    names = {}
    exec(blocks("docs/imaging.md", "python")[0], names)
    assert names["found"].peak == pytest.approx((0.008, 0.005), abs=2e-4)
