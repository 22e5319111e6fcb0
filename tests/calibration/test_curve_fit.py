import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from scipy import optimize

from xlvapricing import InputError, NumericalError, udfs
from xlvapricing.notes import collect_notes

TERMS = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30])
TRUTHS = {
    "nelson_siegel": {"beta0": 0.044, "beta1": -0.03, "beta2": -0.02, "lambda": 0.6},
    "svensson": {"beta0": 0.03, "beta1": -0.035, "beta2": -0.02, "beta3": 0.04}
    | {"lambda": 0.9, "lambda2": 0.12},
}


def nelson_siegel(terms, level, slope, hump, speed):
    loading = (1 - np.exp(-speed * terms)) / (speed * terms)
    return level + slope * loading + hump * (loading - np.exp(-speed * terms))


def svensson(terms, level, slope, hump, second_hump, speed, second_speed):
    second = nelson_siegel(terms, 0, 0, second_hump, second_speed)
    return nelson_siegel(terms, level, slope, hump, speed) + second


def par_rates(terms, curve, frequency):
    dates = [np.arange(term, 1e-9, -1 / frequency)[::-1] for term in terms]
    bonds = [np.ravel(udfs.DISCOUNT_FACTOR(each, curve)) for each in dates]
    return [(1 - p[-1]) / (p @ np.diff(t, prepend=0)) for t, p in zip(dates, bonds, strict=True)]


def quotes_of(curve, kind):
    zero = udfs.ZERO_RATE(TERMS, curve)
    columns = {
        "zero": zero,
        "zero_annual": np.expm1(zero),
        "discount": np.exp(-zero * TERMS),
        "par": par_rates(TERMS, curve, 2),
    }
    return pd.DataFrame({"term": TERMS, kind: columns[kind], "frequency": 2})


def noisy_days(days):
    random, truth = np.random.default_rng(3), np.array(list(TRUTHS["nelson_siegel"].values()))
    daily = truth + random.normal(size=(days, 4)) * [1e-3, 1e-3, 1e-3, 0.01]
    rates = [nelson_siegel(TERMS, *each) + random.normal(0, 1e-4, TERMS.size) for each in daily]
    dates = np.repeat(45_000 + np.arange(days), TERMS.size)
    return pd.DataFrame({"date": dates, "term": np.tile(TERMS, days), "zero": np.ravel(rates)})


@pytest.mark.parametrize("kind", ["zero", "zero_annual", "discount", "par"])
@pytest.mark.parametrize("family", TRUTHS)
def test_exact_yields_return_their_parameters(family, kind):
    fit = udfs.CURVE_FIT(quotes_of({"curve": family, **TRUTHS[family]}, kind), family)
    assert {label: fit[label] for label in TRUTHS[family]} == pytest.approx(TRUTHS[family], 1e-5)
    assert fit["fit_converged"]
    assert fit["fit_rmse"] < 1e-9


@pytest.mark.parametrize("days", [1, 40])
def test_parameters_and_covariance_match_scipy(days):
    yields = noisy_days(days)
    yields = yields.assign(weight=1 + yields.term / 10).drop(index=[2])
    start = list(TRUTHS["nelson_siegel"].values())
    best, covariance = optimize.curve_fit(
        nelson_siegel, yields.term, yields.zero, start, yields.weight**-0.5, ftol=1e-14
    )
    fit, table = (
        udfs.CURVE_FIT(yields, "Nelson-Siegel"),
        udfs.CURVE_COVARIANCE(yields, "nelson_siegel"),
    )
    np.testing.assert_allclose([fit[label] for label in TRUTHS["nelson_siegel"]], best, rtol=1e-4)
    assert (
        list(table.parameter)
        == list(table.columns[1:])
        == [f"curve.{each}" for each in TRUTHS["nelson_siegel"]]
    )
    np.testing.assert_allclose(table.iloc[:, 1:], covariance, rtol=2e-3)
    assert fit["fit_stderr_lambda"] == pytest.approx(np.sqrt(covariance[3, 3]), rel=1e-3)
    assert fit["fit_cov_beta0_lambda"] == pytest.approx(covariance[0, 3], rel=2e-3)
    assert fit["fit_days"] == days
    assert udfs.ZERO_RATE(7, fit) == pytest.approx(nelson_siegel(7, *best), abs=1e-8)


def test_the_daily_covariance_is_that_of_fits_to_each_day():
    yields, settings = noisy_days(12), {"lambda": 0.6, "covariance": "daily"}
    loadings = np.column_stack([nelson_siegel(TERMS, *unit, 0.6) for unit in np.eye(3)])
    betas = np.linalg.lstsq(loadings, yields.zero.to_numpy().reshape(12, -1).T, rcond=None)[0]
    table = udfs.CURVE_COVARIANCE(yields, "nelson_siegel", settings)
    np.testing.assert_allclose(table.iloc[:, 1:], np.cov(betas), rtol=1e-6)


def test_a_grid_in_per_cent_is_the_same_as_a_table():
    yields = noisy_days(3).drop(index=[4])
    grid = 100 * yields.pivot(index="date", columns="term", values="zero").reset_index()
    grid.columns = ["Date", "3 Mo", "6 Mo", *(f"{term:g} Yr" for term in TERMS[2:])]
    fit = udfs.CURVE_FIT(grid, "nelson_siegel", {"rates": "zero", "percent": True})
    expected = udfs.CURVE_FIT(yields, "nelson_siegel")
    assert fit.pop("curve") == expected.pop("curve")
    assert fit == pytest.approx(expected, rel=1e-4)


def test_a_flat_curve_fits_but_has_no_covariance():
    flat = {"term": TERMS, "zero": np.full(TERMS.size, 0.03)}
    with collect_notes() as notes:
        fit = udfs.CURVE_FIT(flat, "svensson")
    assert udfs.ZERO_RATE(80, fit) == pytest.approx(0.03, abs=1e-9)
    assert "standard errors" in notes[0]
    with pytest.raises(NumericalError, match="do not settle"):
        udfs.CURVE_COVARIANCE(flat, "svensson")


def test_svensson_is_no_worse_than_many_starts_on_real_yields(shared_data):
    days = pd.read_csv(shared_data / "curves" / "yield-curve-rates-1990-2024.csv", index_col=0)
    terms = np.array([int(c.split()[0]) / (12 if "Mo" in c else 1) for c in days.columns])
    for _, day in days.iloc[::2500].iterrows():
        at, rates = terms[day.notna()], day.dropna().to_numpy() / 100
        speeds, least = np.geomspace(0.5 / at.max(), 5 / at.min(), 30), np.inf
        for first in speeds:
            for second in speeds[speeds != first]:
                loadings = np.column_stack([svensson(at, *e, first, second) for e in np.eye(4)])
                betas = np.linalg.lstsq(loadings, rates, rcond=None)[0]
                if np.abs(betas).max() < 1 and abs(betas[0] - rates[-1]) < 0.03:
                    least = min(least, np.sqrt(np.mean((loadings @ betas - rates) ** 2)))
        assert udfs.CURVE_FIT({"term": at, "zero": rates}, "svensson")["fit_rmse"] <= least


@pytest.mark.parametrize("kind", ["zero", "zero_annual", "discount", "par"])
def test_smith_wilson_passes_through_its_yields_with_the_least_alpha(kind):
    quotes = quotes_of({"curve": "svensson", **TRUTHS["svensson"]}, kind)
    fit = udfs.CURVE_FIT(quotes, "smith_wilson", {"ufr": 0.05})
    np.testing.assert_allclose(quotes_of(fit, kind)[kind], quotes[kind], atol=1e-10)
    slower = udfs.CURVE_FIT(quotes, "smith_wilson", {"ufr": 0.05, "alpha": fit["alpha"] - 1e-6})
    gaps = [abs(udfs.FORWARD_RATE(70, 70, each) - np.log(1.05)) for each in (fit, slower)]
    assert gaps[0] <= 1e-4 < gaps[1]


@pytest.fixture(scope="module")
def eiopa(shared_data):
    def rows(name, sheet):
        book = CalamineWorkbook.from_path(
            shared_data / "curves" / f"EIOPA_RFR_20160331_{name}.xlsx"
        )
        return np.array(book.get_sheet_by_name(sheet).to_python(skip_empty_area=False), object)

    sheets = {
        va: (rows("Term_Structures", f"RFR_spot_{va}_VA"), rows("Qb_SW", f"SW_Qb_{va}_VA"))
        for va in ("no", "with")
    }

    def published(country, code, va="no"):
        spot, vectors = sheets[va]
        column, at = spot[:, list(spot[1]).index(country)], list(vectors[9]).index(code)
        curve = {"curve": "smith_wilson", "ufr": column[6] / 100, "alpha": column[7]}
        for number, (term, weight) in enumerate(vectors[10:, at - 1 : at + 1], start=1):
            if weight != "":
                curve |= {f"term_{number}": term, f"qb_{number}": weight}
        return curve, column[10:160].astype(float), column[8:10]

    return published


def basis_points_from(rates, curve):
    return 1e4 * np.abs(np.expm1(udfs.ZERO_RATE(np.arange(1, 151), curve)) - rates).max()


@pytest.mark.parametrize(
    ("country", "code", "frequency", "liquid"),
    [
        ("Euro", "EUR", 1, [*range(1, 11), 12, 15, 20]),
        ("South Africa", "ZA", 4, [*range(1, 11), 12, 15]),
    ],
)
def test_eiopa_curves_are_reproduced(eiopa, country, code, frequency, liquid):
    curve, rates, (cra, _) = eiopa(country, code)
    rounding = 0.05 + 1e-6
    assert basis_points_from(rates, curve) < rounding

    # The workbook lacks the swap quotes, but its curve returns them, to the digits of a screen.
    swaps = np.round(np.array(par_rates(liquid, curve, frequency)) + cra / 1e4, 6)
    quotes = pd.DataFrame({"term": liquid, "par": swaps, "frequency": frequency})
    settings = {"ufr": curve["ufr"], "cra": cra / 1e4}
    fit = udfs.CURVE_FIT(quotes, "smith_wilson", settings)
    assert fit["alpha"] == pytest.approx(curve["alpha"], abs=1e-9)
    assert basis_points_from(rates, fit) < rounding

    adjusted_curve, adjusted, (_, va) = eiopa(country, code, "with")
    if code == "EUR":  # the rand has no volatility adjustment
        fit = udfs.CURVE_FIT(quotes, "smith_wilson", {**settings, "va": va / 1e4})
        assert fit["alpha"] == pytest.approx(adjusted_curve["alpha"], abs=1e-9)
        assert basis_points_from(adjusted, fit) < rounding

    rounded = {"term": np.arange(1, 151), "zero_annual": rates}
    settings = {"ufr": curve["ufr"], "alpha": curve["alpha"], "last_liquid": liquid[-1]}
    # Extrapolation magnifies the rounding of the last few rates.
    fit = udfs.CURVE_FIT(rounded, "smith_wilson", settings)
    assert round(basis_points_from(rates, fit), 2) == {"EUR": 0.29, "ZA": 0.08}[code]


@pytest.mark.parametrize(
    ("yields", "family", "settings", "message"),
    [
        (noisy_days(1)[:5], "svensson", None, "5 terms, too few to fit 6"),
        (noisy_days(2), "smith_wilson", {"ufr": 0.04}, "2 dates"),
        (noisy_days(2).drop(columns="date"), "smith_wilson", {"ufr": 0.04}, "more than one quote"),
        ([["date", "term", "zero"], ["Total", 48, 0.2]], "svensson", None, "must be a date"),
        (noisy_days(1), "smith_wilson", None, "needs the setting ufr"),
        (noisy_days(1), "nelson_siegel", {"ufr": 0.04}, "'ufr' is not one of its labels"),
        (noisy_days(1), "svensson", {"covariance": "daily"}, "only one date"),
        (noisy_days(1), "smith_wilson", {"ufr": 0.04, "convergence_term": 20}, "counts from today"),
        ([["Date", "1 Yr"], ["1/2/90", 7.8]], "svensson", None, "the setting rates"),
        ([["Date", "1 Yr"], ["1/2/90", 7.8]], "svensson", {"rates": "par"}, "row 1, term 1"),
    ],
)
def test_bad_inputs_are_explained(yields, family, settings, message):
    with pytest.raises(InputError, match=message):
        udfs.CURVE_FIT(yields, family, settings)


def test_two_bonds_of_one_maturity_are_two_quotes():
    bonds = {
        "term": [0.5, 1, 2, 4, 4, 7, 7, 10, 15],
        "zero": [0.036, 0.034, 0.031, 0.0268, 0.026, 0.0267, 0.0266, 0.028, 0.03],
    }
    with collect_notes() as notes:
        fit = udfs.CURVE_FIT(bonds, "nelson_siegel")
    betas = [fit[f"beta{number}"] for number in range(3)]
    assert betas == pytest.approx([0.03798, 0.00152, -0.04152], abs=5e-6)
    assert fit["lambda"] == pytest.approx(0.3256, abs=5e-5)
    assert (fit["fit_rmse"], fit["fit_quotes"]) == (pytest.approx(0.000437, abs=5e-7), 9)
    assert "more than one quote at term 4" in notes[0]
    liquid = udfs.CURVE_FIT(bonds, "smith_wilson", {"ufr": 0.04, "last_liquid": 2})
    assert udfs.ZERO_RATE(2, liquid) == pytest.approx(0.031)


@pytest.fixture(scope="module")
def hanssons_days(shared_data):
    days = pd.read_csv(shared_data / "curves" / "yield-curve-rates-1990-2024.csv")
    first = days.index[days.Date == "4/1/16"][0]
    return days[first : first + 60]


def test_a_fit_with_no_hump_takes_its_errors_from_the_profile_of_the_squares(hanssons_days):
    settings = {"rates": "par", "percent": True, "frequency": 2}
    fit = udfs.CURVE_FIT(hanssons_days, "nelson_siegel", settings)
    assert fit["beta2"] == pytest.approx(0, abs=1e-5)
    # A tenth of a standard error away, the sum of squares is up by a hundredth of a variance.
    moved = (fit["lambda"] + side * fit["fit_stderr_lambda"] / 10 for side in (-1, 1))
    held = [
        udfs.CURVE_FIT(hanssons_days, "nelson_siegel", {**settings, "lambda": m}) for m in moved
    ]
    rise = np.mean([(each["fit_rmse"] / fit["fit_rmse"]) ** 2 - 1 for each in held])
    assert rise * (fit["fit_quotes"] - 4) == pytest.approx(0.01, rel=0.02)


def test_the_long_rate_stays_near_the_longest_yield(hanssons_days):
    settings = {"rates": "par", "percent": True, "frequency": 2}
    with collect_notes() as notes:
        fit = udfs.CURVE_FIT(hanssons_days, "svensson", settings)
    assert fit["beta0"] == pytest.approx(hanssons_days["30 Yr"].mean() / 100 + 0.03)
    assert "beta0_band" in notes[-1]
    free = udfs.CURVE_FIT(hanssons_days, "svensson", {**settings, "beta0_band": 1})
    assert free["fit_rmse"] < fit["fit_rmse"]


def test_the_covariance_table_feeds_parameter_risk():
    inputs = (
        noisy_days(5),
        "nelson_siegel",
        {"lambda": 0.6},
    )  # held, so that the price is near linear
    curve, table = (f(*inputs) for f in (udfs.CURVE_FIT, udfs.CURVE_COVARIANCE))
    contract = ("gmmb", 100, 130, 10, 50, "M", {"model": "bs", "vol": 0.2}, 0.01)

    def price(label, step):
        return udfs.GUARANTEE_PRICE(*contract, None, {**curve, label: curve[label] + step})

    slopes = np.array(
        [(price(e, 1e-5) - price(e, -1e-5)) / 2e-5 for e in ("beta0", "beta1", "beta2")]
    )
    expected = np.sqrt(slopes @ table.iloc[:, 1:].to_numpy() @ slopes)
    risk = udfs.PARAMETER_RISK(*contract, table, None, curve)
    assert risk["stdev"] == pytest.approx(expected, rel=0.02)
