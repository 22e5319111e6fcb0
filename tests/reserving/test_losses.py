import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.cases import MAKEHAM, hhw
from xlvapricing import udfs
from xlvapricing.notes import collect_notes

POLICY = pd.DataFrame(
    {"id": [1], "product": "gmmb", "fund": 100.0, "guarantee": 100.0, "term": 10.0, "age": 50.0}
)
PRICING = {"model": "bs", "vol": 0.2, "rate": 0.03}


def put(spot, years):
    upper = (np.log(spot / 100) + 0.05 * years) / (0.2 * np.sqrt(years))
    lower = upper - 0.2 * np.sqrt(years)
    return 100 * np.exp(-0.03 * years) * norm.cdf(-lower) - spot * norm.cdf(-upper)


@pytest.mark.parametrize(
    ("model", "real_world", "vol", "horizon"),
    [
        (PRICING | {"drift": 0.08}, None, 0.2, 1.0),
        (PRICING, {"model": "bs", "vol": 0.15, "drift": 0.08}, 0.15, 3.0),
    ],
)
def test_value_at_risk_is_the_put_at_the_indexs_quantile(model, real_world, vol, horizon):
    settings = {"scenarios": 40_000, "horizon": horizon}
    losses = udfs.BOOK_LOSSES(POLICY, model, 0, None, None, None, settings, real_world)
    table = udfs.RISK_MEASURES(losses, None, True)
    shock = vol * np.sqrt(horizon) * norm.ppf(1 - table["level"])
    spot = 100 * np.exp((0.08 - 0.5 * vol**2) * horizon + shock)
    exact = np.exp(-0.03 * horizon) * put(spot, 10 - horizon) - put(100, 10)
    assert (np.abs(table["var"] - exact) < 3 * table["var_stderr"]).all()
    assert (table["var_stderr"] < 0.25).all()


@pytest.mark.parametrize("terms", [{}, {"ratchet": 1}])
def test_under_the_pricing_model_the_mean_loss_is_zero_and_a_note_says_why(terms):
    book = pd.concat([POLICY, POLICY.assign(id=2, product="gmmb+gmdb", term=0.5, age=80.0)])
    terms = terms | {"fee": 0.02, "rider_fee": 0.01, "lapse": 0.05}
    with collect_notes() as notes:
        losses = udfs.BOOK_LOSSES(book, hhw(), MAKEHAM, terms)
    pairs = losses.reshape(-1, 2).mean(axis=1)
    assert abs(pairs.mean()) < 3.5 * pairs.std() / np.sqrt(pairs.size)
    assert any("drift" in text for text in notes)


def test_a_book_in_parts_loses_what_it_does_whole(monkeypatch):
    book = pd.concat([POLICY] * 6).assign(
        id=range(6), term=[2, 3, 4, 5, 0.4, 6], ratchet=[1, 1, 1, 0, 0, 0]
    )
    arguments = (book, PRICING | {"drift": 0.08}, MAKEHAM, None, None, None, {"scenarios": 4000})
    whole = udfs.BOOK_LOSSES(*arguments)
    monkeypatch.setattr("xlvapricing.reserving.losses.PART", 1)
    in_parts = udfs.BOOK_LOSSES(book[::-1], *arguments[1:])
    assert 0 < np.std(in_parts - whole) < 0.05 * np.std(whole)


def test_a_books_cash_flows_are_its_policies_added_up():
    book = pd.concat([POLICY, POLICY.assign(id=2, fund=50.0)]).assign(count=[2.0, 3.0])
    terms = {"fee": 0.02, "rider_fee": 0.01}
    flows = udfs.BOOK_CASHFLOWS(book, PRICING, MAKEHAM, terms)
    each = [
        udfs.GUARANTEE_CASHFLOWS("gmmb", fund, 100, 10, 50, None, PRICING, MAKEHAM, terms)
        for fund in (100, 50)
    ]
    for label in ("in_force", "claims", "pv_fees"):
        assert list(flows[label]) == pytest.approx(list(2 * each[0][label] + 3 * each[1][label]))
