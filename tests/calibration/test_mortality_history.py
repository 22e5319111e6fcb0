import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from xlvapricing import InputError, udfs
from xlvapricing.inputs.files import import_file
from xlvapricing.notes import collect_notes

AGES, YEARS = np.arange(60, 90), np.arange(1970, 2020)
RANDOM = np.random.default_rng(7)
A = -10 + 0.095 * AGES
B = np.linspace(2, 1, AGES.size) / 45
K = np.cumsum(RANDOM.normal(-0.5, 0.7, YEARS.size))
K -= K.mean()
LEE_CARTER = np.exp(A[:, None] + np.outer(B, K))
K1, K2 = -3 + 0.03 * K, 0.1 + np.cumsum(RANDOM.normal(0, 0.0005, YEARS.size))
CBD = np.log1p(np.exp(K1 + np.outer(AGES - AGES.mean(), K2)))


def history(ages=AGES, years=YEARS, **grids):
    index = pd.MultiIndex.from_product([ages, years], names=["age", "year"])
    return pd.DataFrame({name: np.ravel(grid) for name, grid in grids.items()}, index).reset_index()


def with_gaps(rates):
    rates = rates.copy()
    rates[3, 7], rates[10, 20] = np.nan, 0.0
    return rates


def ar_arch_logs(years, ages, seed, correlation=0.0, a=-0.02, b=-0.35, omega=0.0006, gamma=0.4):
    generator = np.random.default_rng(seed)
    logs, change, residual = np.full((ages, years), -3.0), 0.0, 0.0
    for year in range(1, years):
        shock = np.sqrt(correlation) * generator.normal()
        shock = shock + np.sqrt(1 - correlation) * generator.normal(size=ages)
        residual = np.sqrt(omega + gamma * residual**2) * shock
        change = a + b * change + residual
        logs[:, year] = logs[:, year - 1] + change
    return logs


def test_lee_carter_recovers_its_parameters_across_gaps():
    data = history(mx=with_gaps(LEE_CARTER))
    with collect_notes() as notes:
        by_age = udfs.MORTALITY_FIT(data, "lee_carter")
    assert "no rate for age 63 in 1977" in notes[0]
    np.testing.assert_allclose(by_age[["a", "b"]].T, [A, B], atol=1e-9)
    by_year = udfs.MORTALITY_FIT(data, "lee_carter", {"output": "by_year"})
    np.testing.assert_allclose(by_year.k, K, atol=1e-7)
    summary = udfs.MORTALITY_FIT(data, "lee_carter", {"output": "summary"})
    assert summary["drift"] == pytest.approx((K[-1] - K[0]) / 49)
    assert summary["vol"] == pytest.approx(np.diff(K).std(ddof=1))


def test_cbd_recovers_its_parameters_across_gaps():
    data = history(mx=with_gaps(CBD))
    np.testing.assert_allclose(udfs.MORTALITY_FIT(data, "cbd")[["k1", "k2"]].T, [K1, K2], atol=1e-9)
    summary = udfs.MORTALITY_FIT(data, "cbd", {"output": "summary"})
    assert summary["correlation"] == pytest.approx(np.corrcoef(np.diff(K1), np.diff(K2))[0, 1])


def test_with_exposures_the_poisson_likelihood_is_at_its_maximum():
    exposure = np.full(CBD.shape, 300.0)
    deaths = np.random.default_rng(1).poisson(exposure * LEE_CARTER)
    assert (deaths == 0).any()
    data = history(deaths=deaths, exposure=exposure)
    fit = udfs.MORTALITY_FIT(data, "lee_carter")
    a, b = fit.a.to_numpy(), fit.b.to_numpy()
    k = udfs.MORTALITY_FIT(data, "lee_carter", {"output": "by_year"}).k.to_numpy()
    excess = deaths - exposure * np.exp(a[:, None] + np.outer(b, k))
    np.testing.assert_allclose([*excess.sum(axis=1), *excess @ k, *b @ excess], 0, atol=1e-5)

    def deviance(levels):
        expected = 300 * np.log1p(np.exp(levels[0] + levels[1] * (AGES - AGES.mean())))
        return -stats.poisson.logpmf(deaths[:, -1], expected).sum()

    best = optimize.minimize(deviance, [-3, 0.1], method="Nelder-Mead", tol=1e-10).x
    np.testing.assert_allclose(
        udfs.MORTALITY_FIT(data, "cbd").iloc[-1][["k1", "k2"]], best, atol=1e-6
    )


def test_ar_arch_recovers_its_parameters_within_its_standard_errors():
    logs = ar_arch_logs(1500, 4, seed=2, a=-0.002)
    data = history(range(60, 64), range(500, 2000), mx=np.exp(logs))
    fit = udfs.MORTALITY_FIT(data, "ar_arch")
    for label, truth in {"a": -0.002, "b": -0.35, "omega": 0.0006, "gamma": 0.4}.items():
        assert (abs(fit[label] - truth) < 3.5 * fit[f"{label}_stderr"]).all()
    assert fit.b_stderr.between(0.02, 0.035).all()  # about sqrt((1 - b^2) / n)
    steps = udfs.MORTALITY_FIT(data, "ar_arch", {"output": "by_year"}).query("age == 60")
    test = stats.jarque_bera(steps.residual)
    assert [fit.jarque_bera[0], fit.p_value[0]] == pytest.approx([test.statistic, test.pvalue])
    assert steps.mx.between(steps.lower, steps.upper).mean() == pytest.approx(0.95, abs=0.02)


def test_a_lee_carter_forecast_has_the_bands_of_a_random_walk():
    data, steps = history(mx=LEE_CARTER), np.arange(1, 21)
    drift, vol = np.diff(K).mean(), np.diff(K).std(ddof=1)
    central = A[5:25] + B[5:25] * (K[-1] + drift * steps)
    for uncertain, variance in ((False, steps), (True, steps + steps**2 / 49)):
        settings = {"drift_uncertainty": uncertain, "scenarios": 40_000, "level": 0.9}
        table = udfs.MORTALITY_FORECAST(data, "lee_carter", 65, 20, settings)
        np.testing.assert_allclose(table.q, -np.expm1(-np.exp(central)), rtol=1e-9)
        widths = np.log(-np.log1p(-table.q_upper)) - central
        np.testing.assert_allclose(widths, 1.644854 * B[5:25] * vol * np.sqrt(variance), rtol=0.025)
    assert table.year.tolist() == list(range(2020, 2040))
    np.testing.assert_allclose(udfs.SURVIVAL(65, steps, table), table.survival)
    later = udfs.MORTALITY_FORECAST(data, "lee_carter", 67, 5, {"start_year": 2022})
    np.testing.assert_allclose(later.q, table.q[2:7])


def test_an_ar_arch_forecast_follows_the_recursion_and_keeps_the_dependence_between_ages():
    def forecast(correlation):
        logs = ar_arch_logs(120, 8, 3, correlation, a=0.0)
        data = history(range(60, 68), range(1900, 2020), mx=np.exp(logs))
        table = udfs.MORTALITY_FORECAST(data, "ar_arch", 60, 8)
        a, b = udfs.MORTALITY_FIT(data, "ar_arch").loc[1, ["a", "b"]]
        first = a + b * (logs[1, -1] - logs[1, -2])
        assert -np.log1p(-table.q[1]) == pytest.approx(np.exp(logs[1, -1] + first + a + b * first))
        # The band of the sum of the forces, over the sum of their bands: 1 if they move as one.
        alone = np.log((1 - table.q_lower) / (1 - table.q_upper)).sum()
        return np.log(table.survival_upper / table.survival_lower).iloc[-1] / alone

    assert forecast(0.0) < 0.5
    assert forecast(0.95) > 0.8


def test_a_forecast_can_start_from_the_observed_rates():
    rates = LEE_CARTER.copy()
    rates[5:15, -1] *= 0.7
    data = history(mx=rates)
    with collect_notes() as notes:
        udfs.MORTALITY_FORECAST(data, "lee_carter", 65, 10)
    assert "jump_off" in notes[0]
    q = udfs.MORTALITY_FORECAST(data, "lee_carter", 65, 10, {"jump_off": "observed"}).q[0]
    drift = udfs.MORTALITY_FIT(data, "lee_carter", {"output": "summary"})["drift"]
    step = udfs.MORTALITY_FIT(data, "lee_carter").b[5] * drift
    assert -np.log1p(-q) == pytest.approx(rates[5, -1] * np.exp(step))


@pytest.mark.parametrize("family", ["lee_carter", "ar_arch"])
def test_a_steady_trend_is_forecast_without_error(family):
    data = history(mx=np.exp(A[:, None] - np.outer(B, 0.5 * np.arange(50))))
    score = udfs.MORTALITY_BACKTEST(data, family, 10)
    assert score["rmse"] < 1e-9
    unchanged = np.sqrt(np.mean(np.outer(B, 0.5 * np.arange(1, 11)) ** 2))
    assert score["rmse_no_change"] == pytest.approx(unchanged)
    assert (score["cells"], score["last_fitted_year"]) == (300, 2009)


def test_every_layout_of_a_history_gives_the_same_fit():
    expected = udfs.MORTALITY_FIT(history(mx=LEE_CARTER), "lee_carter")
    grid = [["age", *YEARS.astype(float)], *np.column_stack([AGES, LEE_CARTER]).tolist()]
    layouts = [
        (grid, None),
        (history(q=-np.expm1(-LEE_CARTER))[::-1], None),
        (history(male=2 * LEE_CARTER, female=LEE_CARTER), {"sex": "F"}),
        (history(male_deaths=1e4 * LEE_CARTER, male_exposure=1e4 + 0 * CBD), None),
    ]
    for data, settings in layouts:
        np.testing.assert_allclose(
            udfs.MORTALITY_FIT(data, "lee_carter", settings), expected, atol=1e-8
        )


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (history(male=CBD, female=CBD), None, "setting sex"),
        (history(mx=1000 * CBD), None, "deaths over exposure"),
        (history(mx=CBD).query("age % 5 == 0"), None, "single ages"),
        (history(mx=CBD).query("year != 1990"), None, "1990 does not"),
        (
            pd.concat([history(mx=CBD), history(mx=CBD)[:1]]),
            None,
            "year 1970, age 60 is in an earlier",
        ),
        (history(mx=CBD), {"from_year": 2018}, "needs an age and 5 years"),
        (history(mx=CBD), {"from_age": 70}, "forecasts from age 70 to 89"),
        (history(mx=CBD), {"start_year": 2010}, "set to_year"),
        (history(rate=CBD), None, "needs year, age, and one of"),
    ],
)
def test_a_history_that_cannot_serve_is_refused(data, settings, message):
    with pytest.raises(InputError, match=message):
        udfs.MORTALITY_FORECAST(data, "lee_carter", 65, 10, settings)


def test_a_backtest_must_leave_years_to_fit():
    with pytest.raises(InputError, match="horizon is 46, but the history has 50 years"):
        udfs.MORTALITY_BACKTEST(history(mx=CBD), "cbd", 46)


def test_a_history_is_not_taken_for_a_life_table():
    with pytest.raises(InputError, match="it is a history"):
        udfs.SURVIVAL(65, 10, history(mx=CBD))


@pytest.fixture(scope="module")
def british_rates(shared_data):
    """As its cells would be pasted: texts, with `110+` and `.` among them."""
    lines = (shared_data / "mortality_history" / "Mx_1x1.txt").read_text().splitlines()
    return [line.split() for line in lines[2:]]


@pytest.mark.parametrize(
    ("family", "rmse", "coverage"),
    [("lee_carter", 0.094, 0.61), ("cbd", 0.078, 0.90), ("ar_arch", 0.065, 0.99)],
)
def test_the_british_errors_are_those_in_the_docs(british_rates, family, rmse, coverage):
    settings = {"sex": "male", "from_age": 55, "to_age": 89, "from_year": 1961}
    score = udfs.MORTALITY_BACKTEST(british_rates, family, 10, settings)
    assert [score["rmse"], score["coverage"]] == pytest.approx([rmse, coverage], abs=0.005)


def test_british_women_of_85_have_about_the_papers_jarque_bera_p_value(british_rates):
    """Levendis and Maré (2022, 7.1.23) find a p-value of 0.08, on four more years."""
    fit = udfs.MORTALITY_FIT(british_rates, "ar_arch", {"sex": "F", "from_age": 85, "to_age": 85})
    assert 0.04 < fit.p_value[0] < 0.12


@pytest.mark.parametrize("family", ["lee_carter", "cbd", "ar_arch"])
def test_the_british_file_is_fitted_up_to_its_oldest_ages(shared_data, british_rates, family):
    settings = {"sex": "male", "from_age": 85, "jump_off": "observed"}
    table = udfs.MORTALITY_FORECAST(british_rates, family, 85, 45, settings)
    imported = import_file("mortality_history", shared_data / "mortality_history" / "Mx_1x1.txt")
    assert table.equals(udfs.MORTALITY_FORECAST(imported, family, 85, 45, settings))
    last_year = imported.query("year == 2016 and age >= 85").male
    # A cohort lives a little longer than the last year's rates say.
    assert 1.0 < table.survival.sum() / np.exp(-last_year.cumsum()).sum() < 1.05
    assert len(udfs.MORTALITY_FIT(british_rates, family, {"sex": "male", "from_age": 85})) >= 23


def small_population():
    """Two deaths in twelve years at 21, and none at 20 in two of the years."""
    deaths = np.repeat([[1, 1, 1], [0, 0, 0], [6, 5, 4], [9, 8, 7], [12, 11, 10]], 4, axis=1)
    deaths[0, [2, 6]], deaths[1, [2, 9]] = 0, 1
    exposure = np.full(deaths.shape, 400)
    return history(np.arange(20, 25), np.arange(2010, 2022), deaths=deaths, exposure=exposure)


def test_a_thin_age_does_not_take_the_older_ones_with_it():
    data = small_population()
    with collect_notes() as notes:
        fit = udfs.MORTALITY_FIT(data, "lee_carter")
        k = udfs.MORTALITY_FIT(data, "lee_carter", {"output": "by_year"}).k.to_numpy()
    assert fit.age.tolist() == [20, 21, 22, 23, 24]
    assert "at age 21. There b is taken from the nearest ages" in notes[0]
    assert fit.b[1] == pytest.approx((fit.b[0] + fit.b[2]) / 2)
    # A Poisson fit returns each age's deaths.
    expected = 400 * np.exp(fit.a.to_numpy()[:, None] + np.outer(fit.b, k)).sum(axis=1)
    assert expected == pytest.approx([10, 2, 60, 96, 132])
    assert len(udfs.MORTALITY_FIT(data, "cbd", {"output": "by_age"})) == 5


@pytest.mark.parametrize("family", ["lee_carter", "cbd"])
def test_ages_with_no_rates_follow_their_neighbours(family):
    true = LEE_CARTER if family == "lee_carter" else CBD
    rates = np.where(np.isin(AGES, [62, 63])[:, None], 0.0, true)
    fit = udfs.MORTALITY_FIT(history(mx=rates), family, {"output": "by_age"})
    assert fit.mx.tolist() == pytest.approx(true[:, -1], rel=1e-6)
    assert fit.rmse[2] is None


def test_three_hundred_lives_at_each_age_give_the_old_ages_rates():
    ages, years = np.arange(100), np.arange(1995, 2020)
    true = np.outer(2e-4 + np.exp(-10.5 + 0.1 * ages), np.exp(-0.02 * (years - 1995)))
    deaths = np.random.default_rng(1).poisson(300 * true)
    data = history(ages, years, deaths=deaths, exposure=np.full(true.shape, 300))
    fit = udfs.MORTALITY_FIT(data, "lee_carter")
    assert np.abs(np.log(fit.mx / true[:, -1]))[70:].mean() < 0.15
    assert 0.2 < udfs.MORTALITY_FORECAST(data, "lee_carter", 65, 20).survival.iloc[-1] < 0.7


def test_a_year_without_deaths_is_named_with_the_ages_that_were_looked_at():
    with pytest.raises(InputError, match=r"2012 does not have them among .*: 20\."):
        udfs.MORTALITY_FIT(small_population(), "lee_carter", {"to_age": 21})
