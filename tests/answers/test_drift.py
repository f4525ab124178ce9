"""Each year's own estimate, and the change that is found in those."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import signal, stats
from seasonal import BRIEF, dated, monthly

import seqreg_dask as sr
from seqreg_dask._cli.main import main
from seqreg_dask._stats import alone
from seqreg_dask._stats.fda import change
from seqreg_dask._stats.trends import drift
from seqreg_dask._stats.trends.lines import Dates, regress, student
from seqreg_dask._stats.trends.pooling import yearly_mean

YEARS = np.arange(50)
BEND = 0.8 * (YEARS - 30).clip(0)


def harmonic(series):
    waves = series.values.reshape(-1, 12) @ np.exp(2j * np.pi * (np.arange(12) + 0.5) / 12)
    return np.angle(waves / waves.mean()) * 365 / (2 * np.pi)


@pytest.fixture(scope="module")
def bent(tmp_path_factory):
    shifts = BEND + np.random.default_rng(1).normal(0, 1.5, 50)
    series, store = monthly(shifts=shifts, noise=3), tmp_path_factory.mktemp("bent") / "a.zarr"
    return sr.register(sr.read_observations(series), store=store, **BRIEF | {"initial": 50}), shifts


@pytest.mark.slow
def test_a_years_own_estimate_is_not_drawn_to_the_line(tmp_path):
    """Under so much noise, `delay` keeps little of a bump in the middle of the record."""
    bump = 4.0 * (abs(YEARS - 24.5) < 10)
    clean = monthly(shifts=bump, noise=0)
    noise = np.random.default_rng(0).normal(0, 1.5, (12, clean.size))
    network = clean.expand_dims(station=np.arange(12)) + noise
    found = sr.register_map(network, store=tmp_path / "a", particles=64).sel(event="shift")
    plain = np.array([harmonic(series) for series in network]).T

    def size(delays):
        return stats.linregress(bump, np.mean(np.asarray(delays), axis=1)).slope

    assert size(found.delay) < 0.5
    assert size(found.delay_alone) == pytest.approx(size(plain), rel=0.1)
    errors = found.delay_alone.values - (bump - bump.mean())[:, None]
    assert errors.std() == pytest.approx(float(found.delay_alone_sd.mean()), rel=0.1)
    assert errors.std() < 1.2 * np.std(plain - bump[:, None])


@pytest.mark.slow
def test_a_noisy_winter_that_comes_later_counts_in_the_shift():
    """Winter moves 8 days a decade and summer not at all, so the mean delay moves 4."""
    days, rng = np.arange(365) + 0.5, np.random.default_rng(0)
    winter = (1 - np.cos(2 * np.pi * (days - 200) / 365)) / 2
    delays = 0.8 * np.outer(YEARS - 24.5, winter)
    values = 10 * np.cos(2 * np.pi * (days - delays - 200) / 365)
    values += (0.6 + 8 * winter**2) * rng.normal(size=values.shape)
    years = sr.read_observations(dated(values.ravel()).resample(time="MS").mean())
    found = sr.register(years, **BRIEF | {"initial": 50}).seqreg.trend("shift")
    assert found.estimate.item() == pytest.approx(4, rel=0.2)


def test_a_selection_keeps_the_own_estimates(bent):
    whole, part = (one.seqreg.timing("peak") for one in (bent[0], bent[0].isel(function=[3, 40])))
    np.testing.assert_allclose(part.delay_alone, whole.delay_alone[[3, 40]], atol=0.01)
    lacking = bent[0].drop_vars("sigma2").seqreg
    assert lacking.timing("peak").delay_alone.isnull().all()
    with pytest.raises(sr.SeqregError, match="lacks some of the model's variables"):
        lacking.trend("peak")


def test_dividing_out_a_gaussian_prior_gives_the_likelihood():
    scores = stats.norm.ppf((np.arange(999) + 0.5) / 999)
    posterior = 3 * 4 / 5 + np.sqrt(4 / 5) * scores  # of a value of 3 ± 1, under a prior of sd 2
    found = alone.without_the_prior(posterior[:, None, None], np.array([4.0]))
    assert (found.mean(), found.std()) == pytest.approx((3, 1), abs=0.01)


def test_a_bend_is_shown_where_it_is_and_emerges(bent, tmp_path, capsys):
    posterior, shifts = bent
    found = posterior.seqreg.drift("shift")
    assert abs(found.estimate[:26]).max() < 1
    assert found.lower[-1] < BEND[-1] < found.upper[-1]
    assert found.emergence_lower <= 2032 <= found.emergence_upper < 2036
    assert found.scatter == pytest.approx(np.std(shifts - BEND), rel=0.3)
    assert "not a straight line" in found.summary
    late = posterior.seqreg.drift("shift", baseline=(2040, 2049))
    assert late.estimate[-10:].mean() == pytest.approx(0, abs=1e-9)
    ax = posterior.seqreg.plot.drift("shift", ax=Figure().subplots())
    assert "emergence" in ax.get_legend_handles_labels()[1]
    store, output = posterior.attrs["store"], tmp_path / "a.nc"
    assert main(["drift", store, "--event", "shift", "-o", str(output)]) == 0
    assert "It has stayed beyond" in capsys.readouterr().out
    np.testing.assert_allclose(xr.load_dataset(output).estimate, found.estimate)


@pytest.mark.slow
def test_the_report_shows_a_drift_only_where_a_line_is_not_enough(bent, tmp_path):
    for name, run in (("bent", bent[0]), ("straight", bent[0].isel(function=slice(30)))):
        run.seqreg.report(tmp_path / "a.html")
        assert ("A line is not enough" in (tmp_path / "a.html").read_text()) == (name == "bent")


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda run: run.seqreg.drift(baseline=(1961, 1990)), "give one within 2000 to 2049"),
        (lambda run: run.seqreg.drift(baseline=1990), "its first and last label"),
        (lambda run: run.seqreg.drift(["peak", "shift"]), "name one event"),
        (lambda run: run.isel(function=slice(9)).seqreg.drift(), "at least 10 years .* has 9"),
    ],
)
def test_a_bad_question_gets_its_remedy(bent, ask, message):
    with pytest.raises(sr.SeqregError, match=message):
        ask(bent[0])


@pytest.mark.slow
@pytest.mark.parametrize("truth", [0 * YEARS, YEARS / 20, BEND / 5, 2.0 * (YEARS >= 33)])
def test_the_band_covers_and_nothing_emerges_from_nothing(truth):
    covers, emerged = [], []
    for noise in np.random.default_rng(0).normal(size=(200, 50)):
        found = drift.drift_of(Dates(YEARS, truth + noise, np.full(50, 0.5)))
        curves = found.curves - found.curves[:, :30].mean(axis=1, keepdims=True)
        lower, upper = np.quantile(curves, [0.05, 0.95], axis=0) + truth[:30].mean()
        covers.append((lower <= truth) & (truth <= upper))
        emerged.append(np.mean(drift.emergence(curves, found.scatter) < 50) >= 0.95)
    assert 0.83 < np.mean(covers) < 0.97
    assert np.mean(emerged) <= 0.05 or truth.any()


@pytest.mark.parametrize("memory", [0, 0.5])
def test_a_trend_covers_with_memory_and_without(memory):
    series = signal.lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(600, 70)))
    lines = [regress(YEARS[:, None], Dates(YEARS, own[20:], 0 * YEARS)) for own in series]
    assert 0.85 < np.mean([abs(line.slope) < student(line, 48, 0.9, 1)[0] for line in lines]) < 0.95


def test_a_year_that_says_nothing_does_not_pull_the_trend():
    values, sds = YEARS + np.random.default_rng(0).normal(size=50), np.ones(50)
    values[-1], sds[-1] = -300, 200
    assert regress(YEARS[:, None], Dates(YEARS, values, sds)).slope == pytest.approx(1, abs=0.03)


def test_years_that_are_surely_zero_do_not_silence_the_others():
    days = np.where(YEARS < 20, 100.0 - 3 * YEARS, 0)
    found = regress(YEARS[:, None], Dates(YEARS, days, 15.0 * (days > 0)))
    assert found.slope == pytest.approx(stats.linregress(YEARS, days).slope)


def test_a_steps_size_leaves_the_drift_out():
    series = YEARS / 5 + 6 * (YEARS >= 20) + np.random.default_rng(0).normal(size=50)
    sizes = change.step_contrasts(change.step_posterior(series[:, None]), 200) @ series
    assert np.quantile(sizes, 0.01) < 6 < np.quantile(sizes, 0.99) < 8


def test_cells_with_short_records_do_not_flatten_a_regions_trend():
    values = np.tile(YEARS[:, None], 3) * 1.0
    values[:25, 1] = values[25:, 2] = np.nan
    means = yearly_mean(values - np.nanmean(values, axis=0), 0 * values, np.ones(3))[0]
    np.testing.assert_allclose(np.diff(means), 1, atol=1e-4)
