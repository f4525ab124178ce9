"""An update gives what a fresh fit would, or says that it has not."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from seasonal import cycle, dated, fit, monthly

import seqreg_dask as sr
from seqreg_dask._models.values.likelihood import Values
from seqreg_dask._smc import looks
from seqreg_dask._smc.steps import chains

SHIFTS = np.random.default_rng(0).normal(0, 3, 21)


def one_late_year():
    """Twenty ordinary years, and one that is 120 days late from January to December."""
    days = np.arange(365) + 0.5 - np.r_[SHIFTS[:-1], 120][:, None]
    season = 10 * np.cos(2 * np.pi * (days.ravel() - 200) / 365)
    return (
        dated(season + np.random.default_rng(1).normal(0, 5, days.size)).resample(time="MS").mean()
    )


def station(series):
    """Beside one with no data, as a map needs two."""
    return xr.concat([series, np.nan * series], "station").assign_coords(station=["a", "b"])


def test_a_late_year_is_dated_by_a_maps_update_as_by_a_fresh_map(tmp_path):
    late, settings = station(one_late_year()), {"events": "shift", "year_start": 1}
    sr.register_map(late[:, :240], store=tmp_path / "a", **settings)
    updated = sr.update(tmp_path / "a", late).sel(station="a").squeeze()
    fresh = sr.register_map(late, store=tmp_path / "b", **settings).sel(station="a").squeeze()
    assert fresh.delay[-1].values == pytest.approx(114, abs=5)
    np.testing.assert_allclose(updated.delay, fresh.delay, atol=1.5)
    assert not updated.doubtful


@pytest.mark.parametrize(
    ("functions", "gaps", "looked"),
    [(8, (0.9, 0.9), 1), (9, (0.9, 2), 2), (8, (2, 0.9), 2), (9, (2, 2), 1)],
)
def test_a_second_look_is_for_wrong_particles_or_few_functions(
    functions, gaps, looked, monkeypatch
):
    monkeypatch.setattr(looks, "_look", lambda _, __, attempt: looks.Look(*gaps, attempt + 1, None))
    context = SimpleNamespace(data=range(functions), upcoming=())
    assert looks.look(context, None).misfits == looked


def never(self, sweeper, size):
    """Resampled particles that are never moved end as copies of one."""
    return 0


@pytest.mark.filterwarnings("ignore:the sampler degenerated")
@pytest.mark.slow
def test_particles_that_are_wrong_are_renewed(monkeypatch, tmp_path):
    sound = fit(monthly()[:120], particles=256)
    monkeypatch.setattr(Values, "rejuvenate", never)
    renewed = fit(monthly()[:120], particles=256, store=tmp_path / "a")
    assert renewed.attrs["renewals"] == 1
    assert renewed.attrs["checked_gap"] <= 1
    ours, theirs = (each.seqreg.timing("shift") for each in (renewed, sound))
    assert (((ours.delay - theirs.delay) / theirs.sd) ** 2).mean() < 0.3**2
    np.testing.assert_allclose(ours.sd.mean(), theirs.sd.mean(), rtol=0.25)
    manifest = json.loads((tmp_path / "a/zarr.json").read_text())["attributes"]["seqreg_dask"]
    assert len(list((tmp_path / "a/knots").glob("*-*"))) == len(manifest["manifest"]["knots"])


@pytest.mark.filterwarnings("ignore:the sampler degenerated")
@pytest.mark.slow
def test_a_failed_check_is_a_warning_and_comes_first_until_one_is_passed(
    monkeypatch, tmp_path, seqreg
):
    with monkeypatch.context() as patch:
        patch.setattr(Values, "rejuvenate", never)
        patch.setattr(looks, "_POORER", -np.inf)  # so that no chains may take their place
        with pytest.warns(sr.SeqregWarning, match="cannot be trusted: a fresh fit gives other"):
            fit(monthly()[:132], store="a")
    posterior, words = sr.open_posterior("a"), "The timing cannot be trusted: a fresh fit"
    assert posterior.seqreg.health()[0].startswith(words)
    assert posterior.seqreg.summary().startswith(words)
    assert posterior.assign_attrs(undatable="they are noise").seqreg.summary().startswith(words)
    assert seqreg("summary", "a").startswith(words)
    seqreg("report", "a", "-o", "a.html")
    assert (tmp_path / "a.html").read_text().partition("<li>")[2].startswith(words)

    mended = sr.update("a", sr.read_observations(monthly()))
    assert "trusted" not in mended.attrs["warnings"] + mended.seqreg.summary()


def test_chains_that_do_not_settle_are_a_warning_and_mark_a_cell(monkeypatch, tmp_path):
    monkeypatch.setattr(chains, "_BURN_IN", 0)
    monkeypatch.setattr(chains, "_THINNING", 0)  # so they stay where they start
    with pytest.warns(sr.SeqregWarning, match="no warps and with large warps do not settle"):
        fit(monthly()[:72])
    found = sr.register_map(station(monthly()), store=tmp_path / "a")
    assert found.doubtful.values.tolist() == [True, False]
    assert found.seqreg.summary().startswith("The timing cannot be trusted in 1 station")
    assert found.seqreg.cell(station="a").seqreg.health()[0].startswith("The timing cannot be")


def test_a_sound_run_passes_and_says_so():
    yearly = fit(monthly(), particles=256)
    verdict, first, *_ = yearly.seqreg.health()
    assert "no sign of trouble" in verdict
    assert first.endswith("large ones, give the same dates.")
    stopped = yearly.assign_attrs(checked_functions=10)  # as an update that was killed leaves it
    assert "gave, at 10 functions, the same dates" in stopped.seqreg.health()[1]
    assert yearly.attrs["checked_functions"] == 12


@pytest.mark.slow
def test_a_batch_gets_the_model_of_a_run_that_takes_years_one_at_a_time():
    series = monthly(shifts=SHIFTS)
    one, other = (fit(series, initial=initial).attrs for initial in (10, 21))
    assert (one["model"], one["model_constants"]) == (other["model"], other["model_constants"])


def spoilt(change):
    series = monthly(shifts=SHIFTS[:16])
    return series.where(series.time.dt.year != 2013, change(series))


CHANGES = {
    "kelvin": lambda x: x + 273.15,
    "fahrenheit": lambda x: 1.8 * x + 32,
    "tenths": lambda x: 10 * x,
    "shuffled": lambda x: x.copy(data=np.random.default_rng(0).permutation(x.values)),
}


@pytest.mark.slow
def test_a_map_names_each_year_that_the_model_cannot_fit_and_no_other(tmp_path):
    every = {"sound": lambda x: x} | CHANGES
    series = xr.concat(map(spoilt, every.values()), "station").assign_coords(station=list(every))
    found = sr.register_map(series, store=tmp_path / "a", year_start=1)
    named = {name: found["function"][found.misfit.sel(station=name).values] for name in every}
    assert {k: v.values.tolist() for k, v in named.items()} == {"sound": []} | {
        k: [2013] for k in CHANGES
    }
    assert "cannot fit 2013 as it does the other years, in 4 stations" in found.seqreg.summary()
    assert "cannot fit 2013 as" in found.seqreg.cell(station=next(iter(CHANGES))).warnings


def test_a_dry_year_in_larger_units_is_named_by_its_ends(tmp_path):
    rng = np.random.default_rng(0)
    wetness = np.interp(
        np.arange(20 * 365), 180 + 365 * np.arange(20), np.tile([1, -1, 0, 0.5, -0.5], 4)
    )
    flow = dated(np.exp(2 * cycle(150, SHIFTS[:20]) + wetness + rng.normal(0, 0.3, wetness.size)))
    flow = flow.where(flow.time.dt.year != 2011, 15 * flow).resample(time="MS").mean()
    found = sr.register_map(station(flow), store=tmp_path / "a", year_start=1).sel(station="a")
    assert found["function"][found.misfit.values].values.tolist() == [2011]


@pytest.mark.slow
def test_a_run_names_a_year_in_other_units():
    with pytest.warns(sr.SeqregWarning) as caught:
        posterior = fit(spoilt(CHANGES["fahrenheit"]))
    assert any("cannot fit 2013 as" in str(warning.message) for warning in caught)
    assert "cannot fit 2013 as" in posterior.seqreg.summary()


def test_an_updated_map_says_where_a_fresh_one_would_start_the_year_elsewhere(tmp_path):
    shifts = np.linspace(-45, 45, 24)
    series = station(dated(cycle(275, shifts)).resample(time="MS").mean())
    series = series + np.random.default_rng(0).normal(0, 0.05, series.shape)
    first = sr.register_map(series[:, :96], store=tmp_path / "a", particles=64).compute()
    assert "A fresh map" not in first.seqreg.summary()
    updated = sr.update(tmp_path / "a", series)
    fresh = sr.register_map(series, store=tmp_path / "b", particles=64)
    assert first.year_start[0] == updated.year_start[0] != fresh.year_start[0]
    assert updated.fresh_year_start[0] == fresh.year_start[0]
    assert "A fresh map would start the year in another month in 1" in updated.seqreg.summary()
