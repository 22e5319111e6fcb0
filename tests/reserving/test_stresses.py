import math

import numpy as np
import pandas as pd
import pytest

from tests.cases import MAKEHAM
from xlvapricing import InputError, udfs

MODEL = {"model": "bs", "vol": 0.2}
POLICIES = pd.DataFrame(
    {
        "id": [1, 2],
        "product": ["gmmb", "gmmb+gmdb"],
        "fund": [100.0, 80.0],
        "guarantee": 100.0,
        "term": [5.0, 8.0],
        "age": [60.0, 70.0],
    }
)
TERMS = {"fee": 0.02, "rider_fee": 0.01, "lapse": 0.04, "lapse_1": 0.1}
FEW = {"scenarios": 2048}


def stressed(shocks, terms=TERMS, settings=FEW):
    table = pd.DataFrame([{"stress": "a", **shocks}])
    return udfs.STRESS_BOOK(table, POLICIES, MODEL, MAKEHAM, terms, 0.03, settings).iloc[0]


def net(funds=1.0, vol=0.2, rate=0.03, **terms):
    policies = POLICIES.assign(fund=POLICIES["fund"] * funds)
    values = udfs.VALUE_BOOK(policies, MODEL | {"vol": vol}, MAKEHAM, TERMS | terms, rate, FEW)
    return values["net"].sum()


@pytest.mark.parametrize(
    ("shocks", "by_hand"),
    [
        ({"equity": "-30%"}, {"funds": 0.7}),
        ({"rates": -0.01}, {"rate": 0.02}),
        ({"vol": 0.05}, {"vol": 0.25}),
        ({"mortality": 0.15}, {"mortality_scale": 1.15}),
        ({"longevity": 0.2}, {"mortality_scale": 0.8}),
        ({"lapse": -0.5}, {"lapse": 0.02, "lapse_1": 0.05}),
        (
            {"equity": -1, "vol": 0.1, "lapse": -1},
            {"funds": 0, "vol": 0.3, "lapse": 0, "lapse_1": 0},
        ),
    ],
)
def test_a_stress_is_the_valuation_with_its_inputs_changed_by_hand(shocks, by_hand):
    row = stressed(shocks)
    assert row["net"] == pytest.approx(net(**by_hand), abs=1e-5)
    assert row["change"] == pytest.approx(net(**by_hand) - net(), abs=1e-5)
    assert row["stderr"] == row["change_stderr"] == 0.0


@pytest.mark.parametrize(
    ("terms", "funds"),
    [
        ({"equity_share": 0.6}, 0.6 * 0.7 + 0.4),
        ({"equity_share": 0.6, "bond_term": 7}, 0.6 * 0.7 + 0.4 * math.exp(0.07)),
        ({"vol_target": 0.1}, 0.5 * 0.7 + 0.5),
    ],
)
def test_a_mixed_fund_moves_with_what_it_holds(terms, funds):
    row = stressed({"equity": -0.3, "rates": -0.01}, TERMS | terms)
    assert row["net"] == pytest.approx(net(funds, rate=0.02, **terms), rel=1e-8)


def test_the_stated_errors_match_the_scatter_over_seeds():
    terms = TERMS | {"ratchet": 1}
    rows = pd.DataFrame(stressed({"vol": 0.02}, terms, FEW | {"seed": seed}) for seed in range(60))
    for value, error in (("net", "stderr"), ("change", "change_stderr")):
        assert np.std(rows[value]) == pytest.approx(rows[error].mean(), rel=0.25)
    assert rows["change_stderr"].mean() < 0.5 * rows["stderr"].mean()


@pytest.mark.parametrize(
    ("shocks", "message"),
    [
        ({"longevity": -0.2}, "longevity is -0.2"),
        ({"equity": -30}, "write -0.3"),
        ({"vol": -0.25}, "The stress 'a' has vol -0.25"),
        ({"equty": -0.3}, "If it means 'equity'"),
        ({"inflation": 0.1}, "inflation"),
    ],
)
def test_bad_stresses_are_named(shocks, message):
    with pytest.raises(InputError, match=message):
        stressed(shocks)
