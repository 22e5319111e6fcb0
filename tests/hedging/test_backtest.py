"""HEDGE_BACKTEST, against a plain delta hedge written out here, and on real histories."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.cases import MAKEHAM, heston
from xlvapricing import InputError, udfs
from xlvapricing.notes import collect_notes

BS = {"model": "bs", "vol": 0.2, "rate": 0.04}
CAUSES = ["delta", "gamma", "vega", "rho", "theta", "unexplained", "costs"]


def put(maturity):
    return {"kind": ["put"], "strike": [100], "maturity": [maturity]}


def history(seed, days, every=1, vol=0.2):
    count = days // every
    moves = vol * np.sqrt(every / 365) * np.random.default_rng(seed).standard_normal(count)
    dates = np.datetime64("2021-01-01") + every * np.arange(count + 1)
    return pd.DataFrame({"date": dates, "close": 100 * np.exp(np.append(0, moves.cumsum()))})


def black_put(spot, years, rate, dividend):
    root = 0.2 * np.sqrt(max(years, 1e-18))
    d = (np.log(spot / 100) + (rate - dividend) * years) / root + root / 2
    delta = -np.exp(-dividend * years) * norm.cdf(-d)
    return 100 * np.exp(-rate * years) * norm.cdf(root - d) + delta * spot, delta


def test_the_delta_hedge_is_the_papers_account_with_dividends_rates_and_costs():
    """Levendis and Maré (2022), eq. 18 to 22, with the premium received."""
    prices = history(0, 400)
    prices["rate"] = 0.03 + 0.02 * np.sin(np.arange(len(prices)) / 40)
    model, settings = {"model": "bs", "vol": 0.2, "dividend": 0.02}, {"index_cost": 0.002}
    steps = udfs.HEDGE_BACKTEST(put(1), prices, model, None, None, prices, settings, view="steps")
    days = [*range(0, 365, 7), 365]
    cash, shares, totals = black_put(100, 1, 0.03, 0.02)[0], 0.0, []
    for day, later in zip(days, [*days[1:], 365], strict=True):
        spot, rate = prices["close"][day], prices["rate"][day]
        value, delta = black_put(spot, 1 - day / 365, rate, 0.02)
        totals.append(cash + shares * spot - value)
        cash -= (delta - shares) * spot + 0.002 * abs(delta - shares) * spot
        cash, shares = (
            cash * np.exp(rate * (later - day) / 365),
            delta * np.exp(0.02 * (later - day) / 365),
        )
    assert steps["date"].iloc[[0, -1]].tolist() == ["2021-01-01", "2022-01-01"]
    assert steps["total_hedged"].tolist() == pytest.approx(totals, abs=1e-7)
    assert steps["index_units"][0] == pytest.approx(black_put(100, 1, 0.03, 0.02)[1])
    assert steps[CAUSES].sum(axis=1).tolist() == pytest.approx(steps["profit_hedged"].tolist())
    summary = udfs.HEDGE_BACKTEST(put(1), prices, model, None, None, prices, settings)
    assert summary["strategy"].tolist() == ["unhedged", "delta", "delta_rho"]
    assert summary["profit"][1] == pytest.approx(totals[-1])
    assert summary["variance_removed"][1] == pytest.approx(
        1 - steps["profit_hedged"][1:].var() / steps["profit_unhedged"][1:].var()
    )


def test_in_black_scholes_the_error_falls_with_the_root_of_the_step():
    """The steps' errors are uncorrelated, so their squares add up to the variance of the total."""
    squares = dict.fromkeys((1, 4, 16), 0.0)
    prices = history(1, 1600)
    for days in squares:
        settings = {"rebalance_days": days}
        steps = udfs.HEDGE_BACKTEST(put(12), prices, BS, settings=settings, view="steps")
        squares[days] = (steps["profit_hedged"] ** 2).sum()
        assert steps["delta"].abs().max() < 1e-10
        assert steps["unexplained"].std() < 0.05 * days**0.5 * steps["gamma"].std()
    slope = np.polyfit(np.log(list(squares)), 0.5 * np.log(list(squares.values())), 1)[0]
    assert slope == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("size", [1, 300])
def test_policies_are_marked_as_they_age(size):
    book = pd.DataFrame({"term": np.linspace(6, 9, size), "age": np.linspace(70, 75, size)})
    book = book.assign(product="gmmb+gmdb", fund=100.0, guarantee=100.0)
    terms, prices = {"fee": 0.02, "rider_fee": 0.01, "rollup": 0.03}, history(2, 365, 73)
    steps = udfs.HEDGE_BACKTEST(book, prices, BS, MAKEHAM, terms, view="steps")
    aged = book.assign(
        fund=prices["close"].iloc[-1] * np.exp(-0.02),
        guarantee=103.0,
        term=book["term"] - 1,
        age=book["age"] + 1,
        count=udfs.SURVIVAL(book["age"].to_numpy(), 1, MAKEHAM),
    )
    values = [udfs.VALUE_BOOK(each, BS, MAKEHAM, terms)["net"].sum() for each in (book, aged)]
    assert steps["liability"][0] == pytest.approx(values[0], abs=1e-3 * size)
    # Fees fall due at the nearest month's end, so up to half a month's have been paid early.
    assert steps["liability"].iloc[-1] == pytest.approx(
        values[1], abs=0.01 * aged["fund"].sum() / 24
    )


def moving_market(weeks=20):
    prices, rng = history(3, 7 * weeks, 7, vol=0.05), np.random.default_rng(4)
    dates, walks = prices["date"], rng.standard_normal((2, weeks + 1)).cumsum(axis=1)
    curve = pd.concat(
        pd.DataFrame({"date": dates, "term": term, "zero": zero + 0.001 * walks[0]})
        for term, zero in ((1, 0.03), (10, 0.04))
    )
    surfaces = pd.DataFrame(
        {"date": dates, "days": 365, "moneyness": 1, "vol": 0.2 + 0.005 * walks[1]}
    )
    return prices, curve, surfaces


def moving_backtest(prices, curve, surfaces, view=None, **settings):
    return udfs.HEDGE_BACKTEST(put(8), prices, "bs", None, None, curve, settings, surfaces, view)


def test_each_further_greek_that_is_hedged_removes_its_own_part():
    market = moving_market()
    deviation = moving_backtest(*market).set_index("strategy")["deviation"]
    assert deviation["delta_vega_rho"] < 0.2 * min(deviation["delta_vega"], deviation["delta_rho"])
    plain, full = (
        moving_backtest(*market, "steps", strategy=name) for name in ("delta", "delta_vega_rho")
    )
    for greek in ("vega", "rho"):
        assert full[greek].std() < 0.03 * plain[greek].std()
    assert plain["unexplained"].std() < 0.05 * plain["profit_hedged"].std()
    assert full["fit_rmse"].max() < 1e-6


def test_option_and_bond_costs_are_shares_of_what_is_traded():
    market = moving_market(2)
    costs = {"option_cost": 0.02, "bond_cost": 0.001, "strategy": "delta_vega_rho"}
    steps = moving_backtest(*market, "steps", **costs)
    curve = market[1].loc[0].drop(columns="date")
    premium = udfs.OPTION_PRICE(
        "put", 100, 100, 1, {"model": "bs", "vol": market[2]["vol"][0]}, curve
    )
    paid = 0.02 * steps["put_units"][0] * premium
    paid += 0.001 * steps["bond_units"][0] * udfs.DISCOUNT_FACTOR(8, curve)
    assert steps["costs"][1] == pytest.approx(
        -paid / udfs.DISCOUNT_FACTOR(7 / 365, curve), rel=1e-5
    )
    assert 0 < -steps["costs"][2] < 0.1 * paid


def test_no_step_sees_later_data():
    prices, curve, surfaces = moving_market(10)
    settings, cut = {"strategy": "delta_vega_rho", "index_cost": 0.001}, prices["date"][5]
    steps = moving_backtest(prices, curve, surfaces, "steps", **settings)
    changed = [
        each.assign(**{label: each[label].where(each["date"] <= cut, 1.3 * each[label])})
        for each, label in ((prices, "close"), (curve, "zero"), (surfaces, "vol"))
    ]
    other = moving_backtest(*changed, "steps", **settings)
    pd.testing.assert_frame_equal(steps[:6], other[:6], check_exact=True)
    assert steps["index_units"][6] != other["index_units"][6]
    # Entries dated a day after each close are a week old when they are first used.
    late = surfaces.assign(date=surfaces["date"] + np.timedelta64(1, "D"))
    delayed = surfaces.assign(vol=surfaces["vol"].shift(1))[1:]
    settings["from_date"] = "2021-01-08"
    first, second = (
        moving_backtest(prices, curve, e, "steps", **settings) for e in (late, delayed)
    )
    assert first["liability"].tolist() == pytest.approx(second["liability"].tolist(), rel=1e-6)


def test_a_refit_recovers_each_dates_model_and_holds_what_is_fixed():
    prices, variances = history(5, 14, 7), (0.04, 0.09, 0.06)
    grid = pd.DataFrame({"maturity": np.repeat([0.25, 1, 2], 3), "moneyness": [0.85, 1, 1.1] * 3})
    models = [heston(v0, 1.0, 0.05, 0.4, -0.7, rate=0.03) for v0 in variances]
    surfaces = pd.concat(
        grid.assign(date=date, vol=udfs.MODEL_VOL(1, grid["moneyness"], grid["maturity"], model))
        for date, model in zip(prices["date"], models, strict=True)
    )
    start = {"model": "heston", "kappa": 1.0, "rate": 0.03}
    steps = udfs.HEDGE_BACKTEST(
        put(5), prices, start, None, None, None, {"fixed": "kappa"}, surfaces, "steps"
    )
    expected = [
        udfs.OPTION_PRICE("put", close, 100, 5 - 7 * week / 365, model)
        for week, (close, model) in enumerate(zip(prices["close"], models, strict=True))
    ]
    assert steps["liability"].tolist() == pytest.approx(expected, abs=1e-3)


def test_blank_and_stale_rates_are_noted():
    prices = history(0, 70, 7)
    rates = prices.assign(rate=[0.03] + [None] * 10)
    with collect_notes() as notes:
        udfs.HEDGE_BACKTEST(put(1), prices, BS, curve=rates)
    assert "10 rows of curve have no rate" in notes[0]
    assert "On 6 dates, from 2021-02-05" in notes[1]


PRICES = history(0, 21, 7)
RATCHET = {
    "product": ["gmmb"],
    "fund": [1],
    "guarantee": [1],
    "term": [5],
    "age": [50],
    "ratchet": [1],
}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"prices": [100.0, 101.0, 99.0]}, "needs a date column"),
        ({"curve": PRICES.assign(rate=0.03)[1:]}, "Set from_date to 2021-01-08"),
        ({"curve": PRICES.assign(rate=3.0)}, "curve on 2021-01-01: rate is 3.*For 3%"),
        ({"settings": {"strategy": "delta_vega"}, "view": "steps"}, "needs surfaces"),
        ({"surfaces": PRICES.assign(maturity=1, strike=100, vol=20)}, "surfaces on 2021-01-01"),
        ({"liability": RATCHET, "mortality": 0}, "a backtest needs a formula"),
        ({"liability": put(0)}, "no time left"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        udfs.HEDGE_BACKTEST(**{"liability": put(1), "prices": PRICES, "model": BS} | changes)


def test_dates_as_a_sheet_holds_them_and_rows_in_any_order_give_the_same_backtest():
    market, period = moving_market(6), {"from_date": "2021-01-08", "to_date": "2021-02-05"}
    serials = [
        each.assign(date=(each["date"] - pd.Timestamp("1899-12-30")).dt.days * 1.0)[::-1]
        for each in market
    ]
    cells = [[list(each), *each.to_numpy().tolist()] for each in serials]
    pd.testing.assert_frame_equal(
        moving_backtest(*market, "steps", **period),
        moving_backtest(*cells, "steps", from_date=44204.0, to_date=44232.0),
    )
