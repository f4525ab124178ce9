"""The rest of the year that is under way."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from samples import assert_same_particles, fingerprint
from scipy.signal import lfilter
from seasonal import cycle, daily, dated, fit, monthly

import seqreg_dask as sr
from seqreg_dask._cli.main import main
from seqreg_dask._results import outlook
from seqreg_dask._stats.forecast.blend import Years, blended

MAY = 12 * 9 + 5  # months of `monthly()` up to the end of May 2009


def river(years=13):
    """Daily, with wet and dry years, and spells that last for weeks."""
    rng = np.random.default_rng(0)
    size = np.repeat(rng.normal(0, 0.5, years), 365)
    spells = lfilter([0.05], [1, -0.97], rng.normal(size=365 * years))
    return dated(np.exp(2 * cycle(150, rng.normal(0, 8, years)) + size + spells))


@pytest.fixture(scope="module")
def flow():
    return fit(river()[: 365 * 12 + 100])


def test_it_foresees_a_year_better_than_the_usual_one_and_leaves_the_store(early, yearly):
    before, truth = fingerprint(early), monthly()[MAY : 12 * 10].values
    found = sr.open_posterior(early).seqreg.nowcast(sr.read_observations(monthly()[:MAY]))
    assert found.draws.dims == ("draw", "date")
    assert found.estimate.units == "degC"
    assert found.date.dt.strftime("%Y-%m").values.tolist() == [f"2009-{m:02}" for m in range(6, 13)]
    assert abs(found.estimate - truth).mean() < 0.5 * abs(found.usual - truth).mean()
    assert ((found.lower < truth) & (truth < found.upper)).mean() > 0.7
    assert fingerprint(early) == before
    assert_same_particles(sr.update(early, sr.read_observations(monthly())), yearly)


def test_the_unfinished_year_plays_no_part_in_the_fit(early):
    series = monthly()[:MAY].copy()
    series[-5:] *= 50
    assert_same_particles(fit(series), sr.open_posterior(early))


def test_events_have_dates_and_chances(early):
    events = ["peak", "shift", "rise:25%", "fall:50%", "above:99", "highest"]
    found = sr.open_posterior(early).seqreg.nowcast(sr.read_observations(monthly()[:MAY]), events)
    peak, shift, rise, fall, never, highest = (found.sel(event=event) for event in events)
    assert peak.event_lower < 200 - 6 < peak.event_upper < peak.event_lower + 12
    assert peak.event_date_lower <= np.datetime64("2009-07-14") <= peak.event_date_upper
    assert peak.probability_late < 0.05
    assert float(shift.event_estimate) == pytest.approx(-6, abs=2.5)
    assert float(rise.event_estimate) == pytest.approx(194 - 365 / 3, abs=3)
    assert float(fall.event_estimate) == pytest.approx(194 + 365 / 4, abs=4)
    assert [row.probability_passed.item() for row in (peak, rise, fall)] == [0, 1, 0]
    assert (never.reason, never.probability_reached) == ("it never gets above 99", 0)
    assert never.event_date.isnull()
    assert 180 < highest.event_lower < 186 < 206 < highest.event_upper < 213


def test_with_nothing_seen_it_is_the_whole_next_year_and_less_sure(early):
    answers = sr.open_posterior(early).seqreg
    blind, begun = (answers.nowcast(sr.read_observations(monthly()[:n])) for n in (108, MAY))
    assert (blind.attrs["function"], blind.sizes["date"]) == (2009, 12)
    assert (blind.upper - blind.lower)[9] > 1.5 * (begun.upper - begun.lower)[4]


@pytest.mark.slow
def test_with_nothing_seen_it_goes_on_from_the_trend_and_last_year():
    levels = 0.3 * np.arange(16) + 2 * np.sin(np.arange(16) / 1.9)
    series = monthly(shifts=np.zeros(16)) + np.repeat(levels, 12)
    found = fit(series).seqreg.nowcast(sr.read_observations(series))
    line = np.polyval(np.polyfit(np.arange(16), levels, 1), 16)
    assert line + 0.5 < found.estimate.mean() - 10 < levels[-1] + 1.5


def test_a_river_goes_on_from_its_last_value_and_stays_positive(flow):
    seen = river()[: 365 * 12 + 100].copy()
    found = flow.seqreg.nowcast(sr.read_observations(seen), "total:50%")
    assert found.sizes["date"] == 265
    assert found.date[0].values == np.datetime64("2012-04-11")
    assert found.estimate.min() > found.draws.min() >= 0
    assert float(found.estimate[0]) == pytest.approx(seen[-1].item(), rel=0.1)
    widths = np.log(found.upper / found.lower)
    assert widths[0] < 0.4 * widths[60]
    assert found.event_upper - found.event_lower > 5

    seen[-80:-30] = np.nan
    gappy = flow.seqreg.nowcast(sr.read_observations(seen))
    assert gappy.sizes["date"] == 265
    assert ((found.lower < gappy.estimate) & (gappy.estimate < found.upper)).all()


@pytest.mark.slow
def test_the_plot_and_the_report_have_the_unfinished_year(flow, yearly, tmp_path):
    ax = flow.seqreg.plot.nowcast(ax=Figure().subplots())
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    np.testing.assert_allclose(lines["2012 so far"][:100], river()[365 * 12 :][:100])
    assert {"the usual year", "best estimate"} < set(lines)
    flow.seqreg.report(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert "The year 2012 is known up to 10 Apr" in page
    assert "rest of 2012-04" in page
    with pytest.raises(sr.SeqregError, match="no unfinished year"):
        yearly.seqreg.plot.nowcast()


@pytest.mark.parametrize(
    ("observations", "words"),
    [
        (lambda x: sr.read_observations(x.assign_attrs(units="K")), "in 'K' and the run in 'degC'"),
        (lambda x: sr.read_observations(x + 1), "values for 2000, .* are not the run's"),
        (lambda x: sr.read_observations(x[:65]), "ends within 2005"),
        (sr.read_curves, "read them with read_observations"),
    ],
)
def test_another_input_is_refused_with_the_remedy(early, observations, words):
    with pytest.raises(sr.SeqregError, match=words):
        sr.open_posterior(early).seqreg.nowcast(observations(monthly()[:MAY]))


def test_a_run_that_cannot_nowcast_says_what_to_do(undisturbed, yearly):
    observations = sr.read_observations(daily()[:-100])
    with pytest.raises(sr.SeqregError, match=r"is elastic; .* --likelihood values"):
        undisturbed.seqreg.nowcast(observations)
    with pytest.raises(sr.SeqregError, match="learnt from the others too"):
        yearly.isel(function=slice(11)).seqreg.nowcast(observations)


def test_years_that_the_run_lacks_get_a_warning(early):
    with pytest.warns(sr.SeqregWarning, match="lacks 2009, .* update it first"):
        found = sr.open_posterior(early).seqreg.nowcast(sr.read_observations(monthly()[:125]))
    assert found.attrs["function"] == 2010


def test_the_command_prints_and_writes(seqreg, early, tmp_path):
    monthly()[:MAY].to_netcdf("x.nc")
    printed = seqreg("nowcast", early, "x.nc", "-o", "a.csv")
    assert "known up to 31 May" in printed
    assert "peak: about 1" in printed
    seqreg("nowcast", early, "x.nc", "--event", "above:99", "-o", "a.nc")
    table = pd.read_csv("a.csv")
    assert table.date[0] == "2009-06-16"
    np.testing.assert_allclose(table.estimate, xr.load_dataset("a.nc").estimate, rtol=1e-5)
    seqreg("nowcast", early, "x.nc", "-o", "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert [main(["nowcast", str(early), "x.nc", "-o", name]) for name in ("x.nc", "a.doc")] == [
        1,
        1,
    ]


@pytest.mark.parametrize("model_is_right", [True, False])
def test_the_past_years_choose_between_the_model_and_a_regression(model_is_right):
    rng = np.random.default_rng(0)
    so_far, hidden, noise = rng.normal(size=(3, 201))
    so_far[-1], hidden[-1] = 1.5, -1.5
    truth = hidden if model_is_right else so_far
    own = np.c_[so_far, np.r_[(truth + 0.3 * noise)[:-1], np.nan]]
    years = Years(own=own, before=0 * own, expected=np.c_[so_far, hidden])
    draws = np.c_[np.full(2000, 1.5), rng.normal(-1.5, 0.3, 2000)]
    found = blended(draws, np.array([0.25, 0.75]), years, rng)[:, 1]
    assert (found.mean(), found.std()) == pytest.approx((truth[-1], 0.3), abs=0.08)


def test_each_draws_phase_is_that_of_its_own_values(early):
    posterior, observations = sr.open_posterior(early), sr.read_observations(monthly()[:108])
    year = outlook.of_observations(posterior, observations, None, seed=0)
    angles = 2 * np.pi * year.steps.time[0]
    harmonics = np.angle(-year.values @ np.exp(1j * angles))
    assert np.corrcoef(harmonics, year.knots[:, :-1].mean(axis=1))[0, 1] > 0.8
