import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.cases import MAKEHAM, heston, hhw, standard_table
from xlvapricing import InputError, udfs

BS = {"model": "bs", "vol": 0.2}
CURVE = pd.DataFrame({"term": [0.5, 2, 7, 30], "zero": [0.01, 0.03, 0.025, 0.04]})
POLICY = {"fund": 90.0, "guarantee": 100.0, "term": 12.3, "age": 71.6}


def plain_legs(fund, guarantee, term, age, terms, vol=0.2):
    """The maturity, death and surrender benefits and the fees, on a fine grid of midpoints."""
    duration, fee = terms.get("duration", 0), terms.get("fee", terms.get("rider_fee", 0))
    edges = np.append(np.arange(0, term - 1e-9, 1e-3), term)
    middles, lengths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    q = standard_table()["q"].to_numpy()[(age + terms.get("age_rating", 0) + middles).astype(int)]
    dying = -np.log1p(-q) * terms.get("mortality_scale", 1)
    yearly = [terms.get(f"lapse_{int(duration + t) + 1}", terms.get("lapse", 0)) for t in middles]
    lapsing = -np.log1p(-np.array(yearly) * terms.get("lapse_scale", 1))
    alive = np.exp(-np.append(0, np.cumsum((dying + lapsing) * lengths)))
    exposure = -np.diff(alive) / (dying + lapsing)
    rollup = terms.get("rollup", 0)
    growth = rollup if terms.get("rollup_compounding") == "continuous" else math.log1p(rollup)

    def put(time):
        log_discount = np.interp(time, [0, *CURVE["term"]], [0, *(-CURVE["term"] * CURVE["zero"])])
        strike, spot = guarantee * np.exp(growth * time + log_discount), fund * np.exp(-fee * time)
        d = np.log(strike / spot) / (vol * np.sqrt(time)) + vol * np.sqrt(time) / 2
        return strike * norm.cdf(d) - spot * norm.cdf(d - vol * np.sqrt(time))

    paid = middles
    if terms.get("claim_timing") == "year_end":
        paid = np.minimum(np.ceil(duration + middles) - duration, term)
    base = exposure @ np.exp(-fee * middles)
    if terms.get("fee_timing") == "annual":
        dates = np.arange(math.ceil(duration) - duration, term, 1.0)
        base = np.interp(dates, edges, alive) * np.exp(-fee * dates) @ np.minimum(term - dates, 1)
    legs = alive[-1] * put(term), exposure * dying @ put(paid), exposure * lapsing @ put(paid)
    return np.array(legs), terms.get("rider_fee", 0) * fund * base


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"rider_fee": 0.01, "rollup": 0.05, "lapse": 0.08},
        {
            "rider_fee": 0.01,
            "fee": 0.025,
            "rollup": 0.03,
            "rollup_compounding": "continuous",
            "lapse": 0.3,
        },
        {
            "rider_fee": 0.01,
            "lapse": 0.05,
            "duration": 2.25,
            "claim_timing": "year_end",
            "fee_timing": "annual",
        },
        {
            "rider_fee": 0.01,
            "lapse": 0.02,
            "lapse_3": 0.1,
            "lapse_8": 0.4,
            "duration": 2.25,
            "lapse_scale": 1.5,
        },
        {"rider_fee": 0.02, "fee_timing": "annual", "mortality_scale": 8, "age_rating": 20},
    ],
    ids=str,
)
def test_values_match_a_plain_integration(terms):
    policies = pd.DataFrame({"product": ["gmmb", "gmdb", "gmsb", "gmmb+gmdb+gmsb"], **POLICY})
    book = udfs.VALUE_BOOK(policies, BS, standard_table(), terms, CURVE)
    legs, fees = plain_legs(**POLICY, terms=terms)
    np.testing.assert_allclose(book["benefit"], [*legs, legs.sum()], rtol=0, atol=9e-5)
    np.testing.assert_allclose(book["fees"], fees, rtol=0, atol=1e-6)


def test_a_put_with_nearly_a_kink_is_still_integrated_well():
    terms = {"rollup": 0.08, "fee": 0.03, "lapse": 0.2}
    ours = udfs.GMSB_PRICE(
        120, 100, 10, 60, None, {"model": "bs", "vol": 0.005}, standard_table(), terms, CURVE
    )
    assert ours == pytest.approx(plain_legs(120, 100, 10, 60, terms, vol=0.005)[0][2], abs=1.2e-4)


def test_a_gmmb_is_a_put_on_the_total_return_index():
    model = heston(0.19, 15.6, 0.075, 3.3, -0.51)
    terms = np.array([1 / 365, 0.3, 7, 55])
    ours = udfs.GMMB_PRICE(
        100, 105, terms, 20, None, model | {"dividend": 0.04}, 0.01, {"fee": 0.01}, 0.02
    )
    puts = udfs.OPTION_PRICE("put", 100, 105, terms, model | {"dividend": 0.01}, 0.02)
    np.testing.assert_allclose(ours, puts * np.exp(-0.01 * terms), rtol=0, atol=1e-4)


def test_edges_of_the_contract():
    def price(fund, guarantee, term):
        return udfs.GMMB_PRICE(fund, guarantee, term, 50, None, hhw(), 0, None, 0.03)

    assert price(0, 100, 10) == pytest.approx(100 * math.exp(-0.3))
    assert price(100, 0, 10) == pytest.approx(0, abs=1e-6)
    assert price(80, 100, 0) == pytest.approx(20)


@pytest.mark.parametrize("scale", [0.8, 1, 20])
def test_a_table_that_closes_pays_everyone_by_its_end(scale):
    table = pd.DataFrame({"age": [98, 99, 100], "q": [0.3, 0.4, 1.0]})
    assert udfs.GMDB_PRICE(
        0, 100, 10, 98.5, None, BS, table, {"mortality_scale": scale}, 0
    ) == pytest.approx(100, abs=1e-4)


def test_a_rider_can_have_its_own_guarantee_and_rollup():
    def price(product, guarantee, terms):
        return udfs.GUARANTEE_PRICE(product, 100, guarantee, 10, 60, None, BS, MAKEHAM, terms, 0.03)

    both = price("gmmb + GMDB", 90, {"gmdb_guarantee": 120, "gmdb_rollup": 0.05})
    assert both == pytest.approx(price("gmmb", 90, None) + price("gmdb", 120, {"rollup": 0.05}))


def test_the_pension_is_hanssons_sum():
    term, age, rate, growth, years = 10, 55, 0.06, 0.04, np.arange(1.0, 76)
    alive = udfs.SURVIVAL(age, np.append(0, years), MAKEHAM)
    paid = 100 + udfs.OPTION_PRICE("put", 100, 100 * (1 + growth) ** years, years, BS, CURVE)
    expected = -np.diff(alive)[:term] @ paid[:term] + rate * alive[term:] @ paid[term - 1 :] - 100
    terms = {"withdrawal": rate, "rollup": growth}
    ours = udfs.GUARANTEE_PRICE("pension", 100, 100, term, age, None, BS, MAKEHAM, terms, CURVE)
    assert ours == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("product", ["gmmb+gmdb", "pension"])
def test_greeks_are_differences_of_values(product):
    terms = {"rider_fee": 0.01, "rollup": 0.03, "lapse": 0.03, "withdrawal": 0.05}
    model = heston(0.04, 1, 0.05, 0.38, -0.7)

    def net(fund=90, rate=0.03, scale=1, **changes):
        given = terms | {"mortality_scale": scale}
        return udfs.GUARANTEE_PRICE(
            product, fund, 100, 12.3, 66.6, None, model | changes, MAKEHAM, given, rate
        )

    detail = udfs.GUARANTEE_DETAIL(product, 90, 100, 12.3, 66.6, None, model, MAKEHAM, terms, 0.03)
    up, down = (net(v0=(0.2 + h) ** 2, vbar=(math.sqrt(0.05) + h) ** 2) for h in (0.002, -0.002))
    expected = {
        "net": net(),
        "delta": (net(91) - net(89)) / 2,
        "gamma": (net(93) - 2 * net() + net(87)) / 9,
        "vega": (up - down) / 0.004,
        "rho": (net(rate=0.0302) - net(rate=0.0298)) / 4e-4,
        "d_mortality": (net(scale=1.01) - net(scale=0.99)) / 0.02,
        "d2_mortality": (net(scale=1.02) - 2 * net() + net(scale=0.98)) / 4e-4,
        "d_sigma": (net(sigma=0.39) - net(sigma=0.37)) / 0.02,
    }
    assert {label: detail[label] for label in expected} == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("product", ["gmmb+gmdb+gmsb", "pension"])
def test_cash_flows_add_up_to_the_price(product):
    terms = {"rider_fee": 0.01, "lapse": 0.05, "withdrawal": 0.05}
    arguments = (product, *POLICY.values(), None, BS, MAKEHAM, terms, 0.03)
    flows = udfs.GUARANTEE_CASHFLOWS(*arguments)
    assert flows["pv_net"].sum() == pytest.approx(udfs.GUARANTEE_PRICE(*arguments), abs=1e-5)
    assert flows["in_force"][2] == pytest.approx(udfs.SURVIVAL(71.6, 3, MAKEHAM) * 0.95**3)
    if product != "pension":
        np.testing.assert_allclose(
            flows["pv_fees"][:12],
            flows["fees"][:12] * np.exp(-0.03 * np.arange(0.5, 12)),
            rtol=1e-3,
        )


@pytest.mark.parametrize("terms", [{"rollup": 0.01}, {"fee": 0.03}])
def test_the_fair_fee_leaves_nothing(terms):
    policy = ("gmmb+gmdb", 100, [80, 100], 15, 60, None, BS, MAKEHAM)
    for row, fee in enumerate(udfs.FAIR_FEE(*policy, terms, 0.05)):
        assert 0 < fee < 0.03
        assert udfs.GUARANTEE_PRICE(*policy, terms | {"rider_fee": fee}, 0.05)[
            row
        ] == pytest.approx(0, abs=1e-8)


def test_the_fair_rollup_leaves_nothing():
    policy, terms = ("pension", 100, 100, 10, 55, None, BS, MAKEHAM), {"withdrawal": 0.03}
    rollup = udfs.FAIR_ROLLUP(*policy, terms, 0.04)
    assert udfs.GUARANTEE_PRICE(*policy, terms | {"rollup": rollup}, 0.04) == pytest.approx(
        0, abs=1e-8
    )


def test_a_guarantee_that_no_fee_can_pay_for_is_refused():
    with pytest.raises(InputError, match="No rider_fee pays"):
        udfs.FAIR_FEE("gmmb", 100, 200, 10, 50, None, BS, 0, None, 0.01)


def test_a_book_gives_each_row_its_own_price_times_its_count(monkeypatch):
    rng, size = np.random.default_rng(0), 700
    policies = pd.DataFrame(
        {
            "id": rng.permutation(size),
            "product": rng.choice(["gmmb", "gmdb", "gmmb+gmdb", "pension"], size),
            "fund": rng.uniform(50, 150, size),
            "guarantee": 100.0,
            "term": rng.uniform(0, 30, size),
            "age": rng.uniform(30, 80, size),
            "count": rng.integers(1, 9, size),
            "rollup": rng.choice([np.nan, 0.05], size),
        }
    )
    terms = {"rollup": 0.02, "rider_fee": 0.01, "withdrawal": 0.05}
    monkeypatch.setenv("XLVA_THREADS", "3")
    book = udfs.VALUE_BOOK(policies, BS, MAKEHAM, terms, CURVE, {"greeks": False})
    assert list(book) == ["id", "net", "benefit", "fees", "stderr"]
    assert book["id"].tolist() == policies["id"].tolist()
    for row in policies.fillna(0.02).iloc[::37].itertuples():
        own = terms | {"rollup": row.rollup}
        alone = udfs.GUARANTEE_PRICE(
            row.product, row.fund, 100, row.term, row.age, None, BS, MAKEHAM, own, CURVE
        )
        assert book["net"][row.Index] == pytest.approx(row.count * alone, rel=1e-12)


@pytest.mark.parametrize(
    ("product", "terms", "message"),
    [
        ("gmmb", {"rider_fee": 0.02, "fee": 0.01}, "part of the whole charge"),
        ("gmwb", {}, "needs the term withdrawal"),
        ("gmib", {}, "needs the term annuity_rate"),
        ("pension+gmdb", {}, "stands alone"),
        ("gmwb+glwb", {}, "Keep one"),
        ("gmbb", {}, "Did you mean"),
    ],
)
def test_contradictions_are_refused(product, terms, message):
    with pytest.raises(InputError, match=message):
        udfs.GUARANTEE_PRICE(product, 100, 100, 10, 50, None, BS, 0, terms, 0.03)
