import numpy as np
import pandas as pd
import pytest

from tests.calibration.history.histories import BS, HESTON, simulate
from xlvapricing import InputError, udfs
from xlvapricing.hedging.vol_target.rolling_garch import fill_forecasts
from xlvapricing.inputs.files import import_file
from xlvapricing.udfs.history import TOP40_BATES


@pytest.fixture(scope="module")
def prices():
    (closes,), _ = simulate(HESTON | {"sigma": 0.45}, 1600, 252, 1)
    return pd.DataFrame({"date": pd.bdate_range("2010-01-04", periods=1601), "close": closes})


def test_rolling_forecasts_are_those_of_arch(prices):
    from arch import arch_model

    returns = 100 * np.diff(np.log(prices["close"].to_numpy()))
    ours = np.empty((1, 600))
    fill_forecasts(returns[None, :], 1000, 20, 5, ours)
    for time in (0, 207, 599):  # at a fit, and between fits
        start = time // 20 * 20
        fit = arch_model(returns[start : 1000 + time], mean="Zero").fit(last_obs=1000, disp="off")
        theirs = fit.forecast(horizon=5).variance.iloc[-1].mean()
        assert ours[0, time] == pytest.approx(theirs, rel=0.01)


def test_a_path_follows_the_rule_step_by_step(prices):
    settings = {"rate": 0.04, "dividend": 0.02, "max_weight": 1.2, "periods_per_year": 260}
    path = udfs.VOL_TARGET_PATH(0.15, None, None, prices, settings)
    weights = np.minimum(0.15 / path["forecast_vol"][:-1].to_numpy(float), 1.2)
    assert weights.min() < 1 < weights.max() == 1.2
    fund, closes = 1.0, prices["close"].to_numpy()
    for day in range(600):
        weight, growth = weights[day // 5], closes[1001 + day] / closes[1000 + day]
        fund *= weight * growth * np.exp(0.02 / 260) + (1 - weight) * np.exp(0.04 / 260)
    assert path["fund"].iloc[-1] == pytest.approx(fund, rel=1e-12)
    assert path["date"].tolist() == prices["date"][1000::5].astype(str).tolist()
    whole = udfs.VOL_TARGET(0.15, 600 / 260, None, prices, settings).iloc[0]
    assert (whole["paths"], whole["mean_return"]) == pytest.approx((1, np.log(fund) * 260 / 600))


def test_no_weight_knows_the_future(prices):
    crashed = prices.copy()
    crashed.loc[1301:, "close"] *= 0.8
    calm, wild = (
        udfs.VOL_TARGET_PATH(0.1, None, None, each)["weight"] for each in (prices, crashed)
    )
    assert calm[:61].tolist() == wild[:61].tolist()
    assert wild[61] < 0.5 * calm[61]


def test_a_constant_volatility_gives_the_constant_mix():
    table = udfs.VOL_TARGET([0.1, 0.5], 1, BS | {"rate": 0.03}, None, {"scenarios": 200})
    half, capped, index = (row for _, row in table.iterrows())
    assert (half["mean_weight"], half["mean_vol"]) == pytest.approx((0.5, 0.1), rel=0.01)
    assert half["mean_return"] == pytest.approx(0.5 * 0.07 + 0.5 * 0.03 - 0.1**2 / 2, abs=3e-4)
    assert index["vol_of_vol"] == pytest.approx(0.2 / np.sqrt(2 * 252), rel=0.2)
    assert (index["fund"], index["target"], index["turnover"]) == ("index", None, 0)
    assert capped["mean_return"] == pytest.approx(index["mean_return"])


def test_threads_do_not_change_the_result(monkeypatch):
    tables = []
    for threads in (1, 3):
        monkeypatch.setenv("XLVA_THREADS", str(threads))
        targets = [0.1] + [None] * threads  # blank cells, so that no cache answers
        tables.append(udfs.VOL_TARGET(targets, 0.25, HESTON, None, {"scenarios": 140}))
    assert tables[0].equals(tables[1])


def test_the_thesis_table_from_the_top40s_own_past(shared_data):
    """Levendis (2023), Table 5.11. docs/real-world.md accounts for the gap that remains."""
    path = shared_data / "index_history" / "South Africa Top 40 Historical Data.csv"
    top40, settings = (
        import_file("index_history", path),
        {"to_date": "2022-06-30", "scenarios": 400},
    )
    table = udfs.VOL_TARGET([0.1, 0.15, 0.2], 1, TOP40_BATES.value, top40, settings)
    assert table["mean_vol"].tolist() == pytest.approx([0.088, 0.1317, 0.1662, 0.1763], abs=0.01)


@pytest.mark.parametrize(
    ("target", "horizon", "model", "has_prices", "settings", "message"),
    [
        (0.1, 1, None, False, None, "Give a model to simulate, or prices"),
        (10, 1, BS, False, None, "write 0.1 or 10%"),
        (None, 1, BS, False, None, "target has 0 values"),
        (0.1, 1, {"model": "bs", "vol": 0.2}, False, None, "need a drift"),
        (0.1, 0.001, BS, False, None, "two periods or more"),
        (0.1, 5, None, True, None, r"prices has 2\.30 left"),
        (0.1, 1, None, True, {"window": 2000}, "first forecast alone takes 2,000"),
    ],
)
def test_bad_requests_are_named(prices, target, horizon, model, has_prices, settings, message):
    with pytest.raises(InputError, match=message):
        udfs.VOL_TARGET(target, horizon, model, prices if has_prices else None, settings)
