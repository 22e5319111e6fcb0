import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.cases import MAKEHAM, hhw
from tests.guarantees.test_projection import make_basis, make_book
from xlvapricing import udfs
from xlvapricing.guarantees.valuation import value_book
from xlvapricing.notes import collect_notes

BS = {"model": "bs", "vol": 0.2, "rate": 0.03}
FUNDS = {
    "index": ({}, 1.0),
    "cash": ({"equity_share": 0.4}, 0.4),
    "bonds": ({"equity_share": 0.4, "bond_term": 10}, 0.4),
    "only bonds": ({"equity_share": 0.0, "bond_term": 5}, 0.0),
    "managed": ({"vol_target": 0.1}, 0.5),
    "managed with bonds": ({"vol_target": 0.1, "bond_term": 10}, 0.5),
}


def one_policy(product, term=6.0):
    return pd.DataFrame(
        {"product": [product], "fund": 100.0, "guarantee": 115.0, "term": term, "age": 60.0}
    )


@pytest.mark.parametrize("product", ["gmmb+gmdb", "gmwb"])
@pytest.mark.parametrize("fund", FUNDS)
def test_each_greek_is_the_slope_of_its_small_stress(fund, product):
    terms, share = FUNDS[fund]
    terms = terms | {"fee": 0.02, "rider_fee": 0.01, "withdrawal": 0.1}
    arguments = (one_policy(product), hhw(v0=0.04), 0.04, terms, 0.03, {"scenarios": 4096})
    (row,) = udfs.VALUE_BOOK(*arguments).itertuples()
    sizes = {"equity": 0.02 / (share or 1), "rates": 2e-4, "vol": 0.005}
    stresses = pd.DataFrame([{k: s * v} for k, v in sizes.items() for s in (1, -1)])
    changes = udfs.STRESS_BOOK(stresses.assign(stress="s"), *arguments)["change"].to_numpy()
    slopes = (changes[::2] - changes[1::2]) / (2 * np.array(list(sizes.values())))
    # A stress moves the control variates too, so a Greek differs from it by its sampling error.
    book, basis = make_book(terms, **arguments[0]), make_basis(arguments[1], scenarios=4096)
    valuation = value_book(book, basis, greeks=True)
    # A formula's Greeks have none, but its stresses are differences over finite steps.
    errors = valuation.greek_errors or {name: 1e-3 * abs(g) for name, g in valuation.greeks.items()}
    assert row.delta * 100 * share == pytest.approx(slopes[0], rel=0.02, abs=1e-9)
    gamma = changes[:2].sum() / 2**2
    assert row.gamma * (share > 0) == pytest.approx(gamma, abs=3 * errors["gamma"][0] + 1e-9)
    assert row.rho == pytest.approx(slopes[1], abs=3 * errors["rho"][0])
    assert row.vega == pytest.approx(slopes[2], abs=3 * errors["vega"][0])
    assert errors["rho"][0] < 0.01 * 600  # what ten-year bonds add to rho is of that size


def test_rho_and_the_derivative_by_the_models_rate_hold_the_funds_own_bonds():
    # With no vol the shortfall is 150 exp(-5 r) less a fund of 100, which has 60 in ten-year bonds.
    terms, model = {"equity_share": 0.4, "bond_term": 10}, BS | {"vol": 0.0}
    detail = udfs.GUARANTEE_DETAIL("gmmb", 100, 150, 5, 60, None, model, 0, terms)
    expected = -5 * 150 * np.exp(-0.15) + 10 * 60
    assert detail["rho"] == pytest.approx(expected, rel=2e-3)
    assert detail["d_rate"] == pytest.approx(expected, rel=2e-3)


def test_the_hedge_counts_the_funds_bonds_once():
    policy, terms = one_policy("gmmb", 5.0).assign(guarantee=150.0), FUNDS["bonds"][0]
    cash, model = {"kind": ["cash"], "units": [0.0]}, BS | {"vol": 0.0}
    report = udfs.HEDGE_REPORT(policy, cash, 100, model, 0, terms, None, {"scenarios": 1024})
    assert report["rho_unhedged"] == pytest.approx(5 * 150 * np.exp(-0.15) - 600, rel=2e-3)


def lookback(years, per_year, vol=0.2, rate=0.03):
    """A ratchet's value, from the mean maximum of a random walk (Spitzer, 1956)."""
    time = np.arange(1, years * per_year + 1) / per_year
    d = (rate / vol + vol / 2) * np.sqrt(time)
    gains, maxima = np.exp(rate * time) * norm.cdf(d) + norm.cdf(vol * np.sqrt(time) - d), [1.0]
    for count in range(1, time.size + 1):
        maxima.append(gains[:count] @ maxima[::-1] / count)
    return 100 * (maxima[-1] * np.exp(-rate * years) - 1)


def test_a_ratchet_finer_than_the_time_step_is_honoured():
    counts = [252, 52, 12]
    policies = pd.concat([one_policy("gmmb", 2.0)] * 3).assign(guarantee=100.0)
    policies["ratchet"] = 1 / np.array(counts)
    values = udfs.VALUE_BOOK(policies, BS, 0, None, None, {"greeks": False})
    assert (abs(values["net"] - [lookback(2, n) for n in counts]) < 3 * values["stderr"]).all()
    flows = udfs.BOOK_CASHFLOWS(policies, BS, 0)
    assert flows["pv_net"].sum() == pytest.approx(values["net"].sum())
    # Under the pricing measure the mean loss is 0. Monthly steps at the horizon would make it -2.
    losses = udfs.BOOK_LOSSES(policies[:1], BS, 0, None, None, None, {"scenarios": 4000})
    assert abs(losses.mean()) < 0.6


def test_a_ratchet_finer_than_daily_is_told():
    with collect_notes() as notes:
        udfs.GMMB_PRICE(1, 1, 0.5, 60, None, BS, 0, {"ratchet": 1e-5}, None, {"scenarios": 2})
    assert any("366 times a year" in text for text in notes)


@pytest.mark.parametrize(("term", "told"), [(20, True), (55, False)])
def test_a_glwb_that_ends_while_many_are_alive_is_told(term, told):
    with collect_notes() as notes:
        udfs.GLWB_PRICE(
            1, 1, term, 65, "M", BS, MAKEHAM, {"withdrawal": 0.05}, None, {"scenarios": 2}
        )
    assert any("glwb stops paying" in text for text in notes) == told


@pytest.mark.parametrize("terms", [{}, {"ratchet": 1}])
def test_the_detail_leaves_out_the_greeks_when_asked(terms):
    detail = udfs.GUARANTEE_DETAIL("gmmb", 1, 1, 5, 60, None, BS, 0, terms, None, {"greeks": False})
    assert list(detail) == ["net", "benefit", "fees", "stderr"]
