"""Hedges of options on two assets."""

import numpy as np
import pytest

from tests.hedging.test_static import table
from xlvapricing import InputError, udfs
from xlvapricing.workbooks.templates.hedging_sample import SPREAD_CALL, SPREAD_PRICING

SPOTS = [100, 96]
BS2 = {"model": "bs2", "vol_1": 0.3, "vol_2": 0.2, "rho_12": 0.5, "rate": 0.04, "dividend_2": 0.03}
BOTH = table("kind asset", ("index", 1), ("index", 2), ("cash",))
FEW = {"scenarios": 600, "horizon": 0.25}


@pytest.mark.parametrize("model", [BS2, SPREAD_PRICING], ids=["bs2", "heston2"])
@pytest.mark.parametrize("horizon", [0.25, 1.5])
def test_a_best_of_and_a_worst_of_together_are_a_call_on_each_asset(model, horizon):
    owed = table("kind strike maturity", ("best_of", 98, 1), ("worst_of_call", 98, 1))
    held = table(
        "kind asset strike maturity", ("call", 1, 98, 1), ("call", 2, 98, 1), ("put", 2, 90, 2)
    )
    settings = FEW | {"horizon": horizon}
    hedge = udfs.STATIC_HEDGE(owed, held, SPOTS, model, settings=settings)
    report = udfs.HEDGE_REPORT(owed, hedge, SPOTS, model, settings=settings)
    assert hedge["units"].tolist() == pytest.approx([1, 1, 0], abs=1e-4)
    assert hedge["asset"].tolist() == [1, 2, 2]
    assert report["deviation_removed"] > 0.9999
    for name in ("delta_1", "delta_2", "gamma_1", "gamma_2", "vega", "rho"):
        assert abs(report[f"{name}_hedged"]) < 1e-3 * abs(report[f"{name}_unhedged"])


def test_matching_both_deltas_holds_margrabes():
    from scipy.stats import norm

    owed = SPREAD_CALL.assign(strike=0.0)
    settings = {"match": "greeks", "match_greeks": "value, delta_1, delta_2", "method": "exact"}
    units = udfs.STATIC_HEDGE(owed, BOTH, SPOTS, BS2, settings=settings)["units"]
    vol = np.sqrt(0.09 + 0.04 - 0.06)
    d = (np.log(100 / 96) + 0.03) / vol + vol / 2
    assert units.tolist() == pytest.approx(
        [norm.cdf(d), -np.exp(-0.03) * norm.cdf(d - vol), 0], abs=1e-5
    )


def test_a_rolled_hedge_in_both_assets_follows_the_spread():
    real_world = BS2 | {"drift_1": 0.1, "drift_2": 0.06}
    basis = (SPOTS, BS2, None, None, None, FEW | {"scenarios": 2000, "horizon": 0.125}, real_world)
    hedge = udfs.STATIC_HEDGE(SPREAD_CALL, BOTH, *basis)
    last = udfs.HEDGE_REPORT(SPREAD_CALL, hedge, *basis, "rolled").iloc[-1]
    assert (last["time"], last["measure"]) == (1, "real_world")
    assert last["total_deviation_hedged"] < 0.22 * last["total_deviation_unhedged"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"spot": 100}, "spot has 1 cells, but model bs2 needs 2"),
        ({"real_world": {"model": "bs", "vol": 0.2, "drift": 0.1}}, "same number of assets"),
        ({"liability": SPREAD_CALL.assign(kind="spred")}, "Did you mean 'spread'"),
        (
            {"spot": 100, "model": {"model": "bs", "vol": 0.2, "rate": 0}, "instruments": BOTH[:2]},
            "such as bs2",
        ),
        (
            {"liability": table("product fund guarantee term age", ("gmmb", 1, 1, 5, 50))},
            "policies need a model of one index",
        ),
    ],
)
def test_bad_input_is_named(changes, message):
    arguments = {"liability": SPREAD_CALL, "instruments": BOTH, "spot": SPOTS, "model": BS2}
    with pytest.raises(InputError, match=message):
        udfs.STATIC_HEDGE(**arguments | changes)
