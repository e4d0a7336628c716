import numpy as np
import pytest
from scipy.optimize import least_squares

from closed_loop import assert_close, model_of, run
from mse.operating.dynamics.recruitment import RecruitmentSettings, fit_recruitment
from mse.operating.streams import Streams
from mse.population.stock_recruitment import fit_curve, from_steepness
from synthetic import synthetic_stock

CURVES = {
    "beverton-holt": lambda s, a, b: a * s / (b + s),
    "ricker": lambda s, a, b: a * s * np.exp(-b * s),
    "segmented": lambda s, a, b: a * np.minimum(s, b),
}
TRUE = {"beverton-holt": (900, 60), "ricker": (10, 0.005), "segmented": (6, 110)}
YEARS = np.arange(1971, 2011)
AHEAD = np.arange(2011, 2041)


def pairs(model="beverton-holt", seed=0):
    rng = np.random.default_rng(seed)
    ssb = rng.uniform(20, 300, YEARS.size)
    return ssb, CURVES[model](ssb, *TRUE[model]) * rng.lognormal(0, 0.3, YEARS.size)


def fitted(streams=None, truth="beverton-holt", **settings):
    ssb, recruits = (series[:, None] for series in pairs(truth))
    given = RecruitmentSettings(**{"bias_correction": False} | settings)
    return fit_recruitment(given, YEARS, 0, ssb, recruits, np.array([0.5]), streams)


def scipy_fit(model, ssb, recruits):
    """a, b and the sum of squares: the best of several starts, since a segmented curve has local optima."""
    fits = [
        least_squares(
            lambda x: np.log(recruits / CURVES[model](ssb, *np.exp(x))),
            np.log(TRUE[model]) + np.array([0, offset]),
            xtol=1e-14,
            ftol=1e-14,
            gtol=1e-14,
        )
        for offset in np.linspace(-0.8, 0.8, 9 if model == "segmented" else 1)
    ]
    best = min(fits, key=lambda fit: fit.cost)
    # SciPy stalls on a kink with b right and a not yet, so a gets a fit of its own.
    b = np.exp(best.x[1])
    best = least_squares(lambda x: np.log(recruits / CURVES[model](ssb, np.exp(x[0]), b)), best.x[:1])
    return np.exp(best.x[0]), b, 2 * best.cost


@pytest.mark.parametrize("model", CURVES)
def test_fits_agree_with_scipy(model):
    samples = [pairs(model, seed) for seed in range(3)]
    curve = fit_curve(model, *np.transpose(samples, (1, 2, 0)))
    assert_close(curve[1:].T, [scipy_fit(model, *sample)[:2] for sample in samples], rtol=1e-5)


@pytest.mark.parametrize("model", CURVES)
def test_steepness_is_the_share_of_r0_at_a_fifth_of_the_unfished_ssb(model):
    _, a, b = from_steepness(model, 0.7, 1000, np.array([2.0]))
    assert_close(CURVES[model](np.array([2000, 400]), a, b), [1000, 700])


def test_r0_is_fitted_at_a_given_steepness():
    ssb, recruits = pairs()

    def parameters(r0):
        return 3.2 * r0 / 3, 0.5 * r0 * 0.2 / 3

    def misfit(x):
        return np.log(recruits / CURVES["beverton-holt"](ssb, *parameters(np.exp(x[0]))))

    r0 = np.exp(least_squares(misfit, [6.0], xtol=1e-14, ftol=1e-14, gtol=1e-14).x[0])
    assert_close(fitted(model="beverton-holt", steepness=0.8).curve[1:, 0], parameters(r0), rtol=1e-6)


def test_an_unfished_stock_settles_at_r0(stock):
    recruitment = {"model": "beverton-holt", "steepness": 0.8, "r0": 5e4, "sigma": 0}
    result = run(stock, {"rule": "constant-catch", "catch": 0}, years=150, recruitment=recruitment)
    assert_close(result["recruits"][:, -1], 5e4, rtol=1e-6)


def test_recruits_are_paired_with_their_parents_within_fit_years():
    settings = {"model": "segmented", "b": 1e9, "fit_years": [2002, 2010], "sigma": 0}
    result = run(synthetic_stock(first_age=3), recruitment=settings)
    ssb, recruits = result["history_ssb"].values, result["history_recruits"].values
    slope = np.exp(np.log(recruits[3:10] / ssb[:7]).mean())
    assert_close(result["recruits"][0], slope * np.r_[ssb[-3:], result["ssb"][0, :2]])


@pytest.mark.parametrize("deviations", ["lognormal", "resampled"])
def test_ar1_deviations_start_from_the_last_residual_and_have_the_marginal_sd(deviations):
    recruitment = fitted(sigma=0.5, rho=0.6, deviations=deviations)
    logs = np.log(recruitment.multipliers(AHEAD, Streams(1, 0, 8000)))
    history = np.log(pairs()[1])
    assert logs[0].mean() == pytest.approx(0.6 * (history[-1] - history.mean()), abs=0.015)
    assert logs[0].std() == pytest.approx(0.4, rel=0.03)
    assert logs[15:].std() == pytest.approx(0.5, rel=0.015)
    assert np.corrcoef(logs[15:-1].ravel(), logs[16:].ravel())[0, 1] == pytest.approx(0.6, abs=0.01)


def test_sigma_and_rho_are_fitted_to_the_residuals():
    residuals = np.log(pairs()[1]) - np.log(pairs()[1]).mean()
    recruitment = fitted(rho="fitted")
    assert_close(recruitment.sigma, residuals.std())
    assert_close(recruitment.rho, residuals[1:] @ residuals[:-1] / (residuals @ residuals))


def test_resampled_deviations_are_the_historic_ones():
    recruitment = fitted(deviations="resampled")
    drawn = recruitment.curve[1] * recruitment.multipliers(AHEAD, Streams(1, 0, 64))
    assert_close(np.unique(drawn), np.sort(pairs()[1]))


def test_bias_correction_makes_the_curve_the_mean():
    multipliers = fitted(median=500.0, sigma=0.6, bias_correction=True).multipliers(
        AHEAD, Streams(1, 0, 4000)
    )
    assert multipliers.mean() == pytest.approx(1, abs=0.007)


def test_the_bootstrap_refits_resampled_pairs():
    streams = Streams(1, 0, 16)
    curve = fitted(streams, model="ricker", bootstrap=True).curve
    ssb, recruits = pairs()
    for replicate, picks in enumerate(streams.pick("recruitment pairs", 0, 40, 40).T):
        slope, intercept = np.polyfit(ssb[picks], np.log(recruits / ssb)[picks], 1)
        assert_close(curve[1:, replicate], [np.exp(intercept), -slope], rtol=1e-6)
    assert np.unique(curve[1]).size == 16


def test_models_are_drawn_by_their_akaike_weights():
    weights = np.array([scipy_fit(model, *pairs())[2] for model in CURVES]) ** (-YEARS.size / 2)
    codes = fitted(Streams(1, 0, 8000), model=list(CURVES)).curve[0].astype(int)
    shares = np.bincount(codes, minlength=4)[1:] / 8000
    assert shares == pytest.approx(weights / weights.sum(), abs=0.02)
    assert fitted(model=list(CURVES)).curve[0] == 1 + weights.argmax()


def test_with_the_bootstrap_each_replicate_takes_its_samples_best_model():
    streams = Streams(1, 0, 16)
    models = ["beverton-holt", "ricker"]
    codes = fitted(streams, "ricker", model=models, bootstrap=True).curve[0]
    samples = [
        np.array(pairs("ricker"))[:, picks] for picks in streams.pick("recruitment pairs", 0, 40, 40).T
    ]
    best = [1 + np.argmin([scipy_fit(model, *sample)[2] for model in models]) for sample in samples]
    assert codes.tolist() == best
    assert set(best) == {1, 2}


def test_blim_is_the_lowest_historic_ssb_unless_given(stock):
    assert run(stock)["blim"] == run(stock)["history_ssb"].min()
    assert model_of(stock, blim=123).blim == 123
