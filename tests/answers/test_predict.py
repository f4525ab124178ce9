"""New functions under a fixed fit, and the scores by which models are compared."""

import arviz_stats
import naive
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from planted import bumps, cosines, fit
from samples import QUICK, fingerprint, small_curves
from scipy import stats
from scipy.ndimage import gaussian_filter1d
from seasonal import SHIFTS as YEARS
from seasonal import monthly
from shapes import delays, middle_delays, two_channels

import seqreg_dask as sr

RNG = np.random.default_rng(1)
SHIFTS, SIZES = RNG.normal(0, 0.03, 26), RNG.normal(1, 0.15, 26)
NOISE = {"elastic": 0.01, "values": 0.02}  # slopes need cleaner curves
BOTH = pytest.mark.parametrize("likelihood", ["elastic", "values"])
pytestmark = pytest.mark.filterwarnings("ignore:registration left the curves")


@pytest.fixture(scope="module", params=list(NOISE))
def training(request):
    curves = bumps(SHIFTS, SIZES, noise=NOISE[request.param], points=40)
    return curves, fit(curves[:20], request.param).compute()


def test_new_curves_get_the_fits_dates_and_scores(training):
    curves, trained = training
    new = trained.seqreg.predict(curves[20:])
    np.testing.assert_allclose(
        new.seqreg.timing("peak").estimate[:, 0], 0.5 + SHIFTS[20:], atol=0.01
    )
    np.testing.assert_array_equal(new.seqreg.mean("template"), trained.seqreg.mean("template"))
    for kind, planted in (("phase", SHIFTS), ("amplitude", SIZES)):
        scores = [run.seqreg.principal_components(kind).score[:, 0] for run in (trained, new)]
        line = np.polyfit(scores[0], planted[:20], 1)
        np.testing.assert_allclose(
            np.polyval(line, scores[1]), planted[20:], atol=planted.std() / 3
        )


def test_a_curves_answer_does_not_depend_on_its_company(training):
    curves, trained = training
    odd = curves.copy()
    odd[21] += np.sin(9 * odd.time)
    alone, among = (trained.seqreg.predict(odd[k]) for k in ([21], [25, 21, 23]))
    for ask in (
        lambda new: new[["phase", "log_predictive", "score"]],
        lambda new: new.seqreg.timing(["peak", "shift"])[
            ["estimate", "sd", "delay", "delay_alone"]
        ],
        lambda new: new.seqreg.surprise()[["amplitude_distance", "outlier"]],
    ):
        xr.testing.assert_allclose(ask(alone), ask(among).sel(function=[21]))
    assert among.seqreg.surprise().outlier.sortby("function").values.tolist() == [
        True,
        False,
        False,
    ]


def test_a_prediction_leaves_the_store(store):
    before = fingerprint(store)
    new = sr.open_posterior(store).seqreg.predict(small_curves(8)[5:])
    assert (new["function"].values.tolist(), "store" in new.attrs) == ([2005, 2006, 2007], False)
    assert fingerprint(store) == before


def test_a_new_phase_and_its_density_are_those_of_plain_importance_sampling():
    curves = small_curves(4)
    one = sr.register(curves[:3], **QUICK).compute().isel(particle=np.zeros(2000, int))
    new = one.seqreg.predict(curves[3:])
    drawn = new.increment.values[:, 0, :3]
    wider = stats.multivariate_normal(drawn.mean(axis=0), 3 * np.cov(drawn.T), seed=0)
    increments = np.diff(wider.rvs(3000).cumsum(axis=1), prepend=0, append=1)
    left = new.observed_srvf.values - naive.means(one.coefficient.values[0], increments, 40)
    sigma2 = one.sigma2.values[0]
    logs = -30 / 2 * (np.log(2 * np.pi * sigma2) + np.mean(left**2, axis=1) / sigma2)
    logs += stats.dirichlet([6] * 4).logpdf(increments.T) - wider.logpdf(increments[:, :3])
    weights = np.exp(logs - logs.max())
    mean = np.average(increments, axis=0, weights=weights)
    sd = np.average((increments - mean) ** 2, axis=0, weights=weights) ** 0.5
    assert (abs(new.increment.mean("particle")[0] - mean) < 0.2 * sd).all()
    np.testing.assert_allclose(new.increment.std("particle")[0], sd, rtol=0.15)
    assert new.log_predictive.item() == pytest.approx(np.log(weights.mean()) + logs.max(), abs=0.15)


@pytest.mark.slow
def test_new_years_with_gaps_and_a_covariate(tmp_path):
    rng = np.random.default_rng(0)
    years = sr.read_observations(monthly(), year_start=1)
    years[10, 3:5] = np.nan
    index = pd.Series(rng.normal(size=12), 2000 + np.arange(12), name="index")
    posterior = fit(years[:9], covariates=index)
    new = posterior.seqreg.predict(years[9:], covariates=index)
    table = new.seqreg.timing(["shift", "above:15"])
    np.testing.assert_allclose(table.delay[:, 0], YEARS[9:] - YEARS[:9].mean(), atol=2)
    assert "among the new functions" in table.caveat[1].item()
    assert "usually comes" in new.seqreg.summary()
    new.seqreg.to_netcdf(tmp_path / "a.nc")
    again = xr.load_dataset(tmp_path / "a.nc").seqreg
    np.testing.assert_allclose(again.timing("shift").delay, table.delay[:, :1], atol=0.05)
    np.testing.assert_array_equal(again.principal_components().score, new.score[:, 0, :3])
    for call, message in (
        (lambda: posterior.seqreg.predict(years[9:]), "give theirs for 2009"),
        (lambda: posterior.seqreg.predict(np.ones((2, 100))), "read the new ones as years"),
        (lambda: posterior.isel(function=slice(5)).seqreg.predict(years[9:]), "has learnt from"),
        (lambda: new.seqreg.predict(years[9:]), "has learnt from"),
        (lambda: new.seqreg.plot.principal_component(), "from its fit"),
    ):
        with pytest.raises(sr.SeqregError, match=message):
            call()


@BOTH
@pytest.mark.slow
def test_new_functions_of_two_channels(likelihood):
    late = delays(14)
    curves = two_channels(late)
    posterior = fit(curves[:10], likelihood)
    new = posterior.seqreg.predict(curves[10:])
    np.testing.assert_allclose(middle_delays(new), late[10:] - late[:10].mean(), atol=0.012)
    knee = new.sel(channel="knee").seqreg
    assert not knee.surprise().outlier.all()
    assert not np.allclose(
        knee.principal_components().score, new.seqreg.principal_components().score
    )
    assert posterior.seqreg.compare_models(posterior).estimate == 0


@pytest.mark.parametrize(
    ("likelihood", "models"),
    [
        ("values", ({"n_basis": 41}, {"n_basis": 21})),
        ("values", ({"transform": "log"}, {"transform": "none"})),
        ("elastic", ({"n_knots": 4}, {"n_knots": 9})),
    ],
)
@pytest.mark.slow
def test_a_verdict_does_not_depend_on_the_units(likelihood, models):
    curves = bumps(SHIFTS[:14], SIZES[:14], noise=0.05, points=128)
    curves.values = 1 + gaussian_filter1d(curves.values, 1.5, mode="wrap")
    found = []
    for unit in (1, 1000):
        first, second = (fit(curves * unit, likelihood, model, initial=10) for model in models)
        found.append(first.seqreg.compare_models(second))
    if "n_basis" in models[0]:
        assert first.cells[0] != second.cells[0]
    # One cell more in each function would move it by 14 log 1000, or nearly 100.
    assert abs(found[0].estimate - found[1].estimate) < 3 * found[0].sd < 50


@pytest.mark.slow
def test_the_true_covariate_and_the_true_transform_win():
    rng = np.random.default_rng(0)
    cause = rng.normal(size=30)
    curves = cosines(6 * cause + rng.normal(size=30), noise=0.5, step=10)
    plain, linked, idle = (
        fit(curves, covariates=None if x is None else pd.Series(x, curves["function"].values))
        for x in (None, cause, rng.normal(size=30))
    )
    found = linked.seqreg.compare_models(plain)
    assert (found.method, found.estimate > 4 * found.sd) == ("leave-one-out", True)
    assert idle.seqreg.compare_models(plain).estimate < 3

    varied = curves.values + rng.normal(0, 4, (30, 1))  # or a seasonal noise would mimic the log
    for truth, values in (("none", varied + 25), ("log", np.exp(varied / 10))):
        runs = {
            k: fit(curves.copy(data=values), "values", {"transform": k}) for k in ("none", "log")
        }
        found = runs.pop(truth).seqreg.compare_models(*runs.values())
        assert found.estimate > 4 * found.sd


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
@pytest.mark.slow
def test_arviz_gets_the_chains_and_scores_that_match_real_refits():
    rng = np.random.default_rng(0)
    curves = cosines(rng.normal(0, 5, 24), noise=1, step=15)
    posterior = fit(curves, method="mcmc", particles=1024, options={})
    tree = posterior.seqreg.to_datatree(1024, variables="sigma2", chains=True)
    assert tree.posterior.sigma2.shape == tree.log_likelihood.observed.shape[:2] == (32, 32)
    np.testing.assert_array_equal(tree.posterior.sigma2[0], posterior.sigma2[:512:16])
    assert arviz_stats.rhat(tree).sigma2 < 1.1
    scores = arviz_stats.loo(tree, pointwise=True).elpd_i
    for k in (0, 1, 2):
        refit = fit(curves.drop_isel(function=k), particles=512)
        assert refit.seqreg.predict(curves[[k]]).log_predictive.item() == pytest.approx(
            scores[k], abs=1
        )
    assert posterior.seqreg.to_datatree(50).posterior.sigma2.shape == (1, 50)


def test_updated_particles_are_no_chains(undisturbed):
    with pytest.raises(sr.SeqregError, match="register with method mcmc"):
        undisturbed.seqreg.to_datatree(chains=True)


def test_a_part_of_the_axis_is_exported_without_scores(undisturbed):
    assert "log_likelihood" not in undisturbed.isel(time=slice(5)).seqreg.to_datatree(20)
