"""The script that shows the margin of the planner's constants."""

import numpy as np
import pytest

from experiments.validation import margins, sweep


def row(error, warnings=0, family="discs"):
    return {"dimension": 2, "family": family, "tolerance": "0.01", "warnings": warnings, "error_over_tolerance": error}


def test_only_a_miss_without_a_warning_counts():
    misses = [row("1.200"), row("nan")]
    assert margins.silent_misses([row("0.900"), row("5.000", warnings=1), row(""), *misses]) == misses


def test_the_report_gives_the_count_median_worst_and_warnings():
    report = margins.report(
        [row("0.100"), row("0.200"), row("3.000", warnings=1), row("0.500", family="mixed"), row("")]
    )
    assert "4 solved, 1 skipped" in report
    assert ["discs", "3", "0.200", "3.000", "1"] in [line.split() for line in report.splitlines()]


def test_a_large_plan_is_skipped():
    assert margins.assess(9, dimension=2, most_unknowns=10)["error_over_tolerance"] == ""


@pytest.mark.slow
def test_the_series_is_a_reference_for_a_source_and_a_receiver_beside_one_rim():
    _, scene = sweep.random_scene(10003)
    disc = scene.regions[0].shape
    for point in (scene.sources[1].position, scene.receivers.points[3]):
        assert np.linalg.norm(np.subtract(point, disc.center)) == pytest.approx(disc.radius, abs=0.01)
    assert float(sweep.measure(10003)["error_over_tolerance"]) < 1
