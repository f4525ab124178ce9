"""Subjects who are each seen at their own times, and some only in part."""

import numpy as np
import pytest
from shapes import FLAGS, delays, fit, visits

import seqreg_dask as sr

LATE = delays(16, 0.05)
PEAKS = 12 + 12 * LATE


def peaks(posterior):
    return posterior.seqreg.timing("peak").isel(event=0)


@pytest.mark.slow
def test_an_unseen_peak_gets_a_wide_interval_that_covers_it():
    table = visits(LATE, 20, 30)
    table = table[~table.id.isin(["s1", "s2"]) | (table.age < 8.5)]
    found = peaks(fit(sr.read_observations(table)))
    widths = (found.upper - found.lower).values
    assert np.std(found.estimate[2:] - PEAKS[2:]) < 0.1
    assert widths[:2].min() > 3 * np.median(widths[2:])
    assert ((found.lower < PEAKS) & (found.upper > PEAKS))[:2].all()


def test_new_subjects_go_on_the_stored_axis(tmp_path):
    table = visits(LATE, 20, 30)
    new = table.id.isin(["s15", "s16"])
    fit(sr.read_observations(table[~new], span=(6, 18)), store=tmp_path / "run.zarr")
    found = peaks(
        sr.update(tmp_path / "run.zarr", sr.read_observations(table[new & (table.age > 9)]))
    )
    np.testing.assert_allclose(found.estimate[-2:], PEAKS[-2:], atol=0.2)


@pytest.mark.slow
def test_the_commands_take_a_long_table_with_channels(seqreg, tmp_path):
    table = visits(LATE[:8], 15, 20)
    table = table.assign(
        mass=50 - 20 * table.speed + np.random.default_rng(0).normal(size=len(table))
    )
    table[table.id != "s8"].to_csv("first.csv", index=False)
    table.to_csv("all.csv", index=False)
    channels = "--var", "speed", "--var", "mass", "--span", "6,18"
    assert "Took id as the subject" in seqreg(
        "run", "first.csv", "--store", "run.zarr", *channels, *FLAGS
    )
    seqreg("update", "run.zarr", "all.csv")
    assert "s8" in seqreg("timing", "run.zarr", "--channel", "mass", "--event", "trough")
    assert "It is HTML" not in seqreg("report", "run.zarr", "-o", "report.html")
    assert "It is HTML" in seqreg("report", "run.zarr", "-o", "report.pdf")
    assert "--var=speed --var=mass" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_two_hundred_subjects():
    late = delays(200, 0.05)
    found = peaks(fit(sr.read_observations(visits(late)), particles=256, options={}))
    truth = 12 + 12 * late
    assert np.sqrt(np.mean((found.estimate - truth) ** 2)) < 0.1
    assert np.mean((found.lower < truth) & (truth < found.upper)) > 0.8
