"""Where the data leave it open which of two seasons is the higher, "peak" says so."""

import numpy as np
import pytest
import xarray as xr
from seasonal import BRIEF, dated

import seqreg_dask as sr
from seqreg_dask._results import events
from seqreg_dask._results.compare import compare_event
from seqreg_dask._stats.events.datable import rival_of
from seqreg_dask._stats.events.extrema import extrema_of, steepest
from seqreg_dask._stats.events.names import Event

TIME = np.linspace(0, 1, 101)
LEADS = {"level": 0.02, "clear": 0.5}


def humps(leads):
    """Peaks at a quarter and at three quarters, of which the first is higher by twice the lead."""
    return np.outer(leads, np.sin(2 * np.pi * TIME)) - np.cos(4 * np.pi * TIME)


def twice_a_year(lead):
    """Twelve monthly years, in whose mean cycle April is higher than October by twice the lead."""
    angle = np.pi * (np.arange(144) - 3) / 6
    noise = np.random.default_rng(0).normal(0, 0.4, (12, 12))
    values = np.cos(2 * angle) + lead * np.cos(angle) + (noise - noise.mean(axis=0)).ravel()
    return dated(values, "MS")


@pytest.mark.parametrize("periodic", [True, False])
def test_a_rival_has_the_weight_of_the_draws_in_which_it_wins(periodic):
    draws, weight = humps([0.1, 0.2, -0.1]), np.array([0.4, 0.35, 0.25])
    top = extrema_of(weight @ draws, periodic)["peak1"]

    def rival(name, weight):
        return rival_of(Event(name, "extremum", extremum=top), lambda: draws, weight, periodic)

    assert rival("peak", weight) == pytest.approx((0.25, 0.75, 0.25**0.5 * 0.5))
    assert rival("peak1", weight) is None
    assert rival("peak", np.array([0.5, 0.45, 0.05])) is None


def test_a_growth_spurt_has_no_rival_in_infancy():
    draws = np.cumsum(3 * np.exp(-20 * TIME) + np.exp(-(((TIME - 0.7) / 0.1) ** 2)))[None]
    event = Event("steepest-rise", "steepest", extremum=steepest(draws[0], 1, False, yearly=False))
    assert event.extremum.place == pytest.approx(70, abs=1)
    assert rival_of(event, lambda: draws, np.ones(1), periodic=False) is None


@pytest.mark.slow
@pytest.mark.parametrize("lead", LEADS)
def test_two_runs_differ_in_their_peak_only_if_the_higher_season_is_clear(lead):
    records = (twice_a_year(sign * LEADS[lead]) for sign in (1, -1))
    first, second = (sr.register(sr.read_observations(r, year_start=1), **BRIEF) for r in records)
    caveats = first.seqreg.timing(["peak", "steepest-rise", "peak1"]).caveat.values
    assert ["another part" in text for text in caveats] == [lead == "level"] * 2 + [False]
    assert caveats[0].endswith(" Oct") == (lead == "level")
    usual = compare_event(first, second, "peak", 0.9).sel(of="usual")
    assert abs(usual.estimate) == pytest.approx(182, abs=10)
    assert (usual.lower < 0 < usual.upper) == (lead == "level")


@pytest.mark.slow
def test_a_rival_is_judged_on_a_bounded_number_of_templates(monkeypatch):
    fit = sr.register(sr.read_observations(twice_a_year(LEADS["level"]), year_start=1), **BRIEF)
    (peak,), loaded, load = events.parse(fit, "peak"), [], events.shape_draws
    whole = events.rival(fit, peak)
    monkeypatch.setattr(events, "_RIVAL_DRAWS", 100)
    monkeypatch.setattr(events, "shape_draws", lambda p: loaded.append(len(p.weight)) or load(p))
    assert events.rival(fit, peak).chance == pytest.approx(whole.chance, abs=0.15)  # 3 sd
    assert max(loaded) <= 100 < len(fit.weight)


@pytest.mark.slow
def test_so_do_two_maps(tmp_path):
    maps = []
    for sign in (1, -1):
        cells = xr.concat([twice_a_year(sign * lead) for lead in LEADS.values()], "station")
        cells = cells.assign_coords(station=list(LEADS))
        maps.append(sr.register_map(cells, store=tmp_path / str(sign), year_start=1, particles=128))
    found = maps[0].seqreg.compare(maps[1]).sel(event="peak")
    np.testing.assert_allclose(abs(found.difference), 182, atol=10)
    assert found.significant.values.tolist() == [False, True]
