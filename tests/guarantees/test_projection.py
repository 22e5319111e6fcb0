import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.cases import MAKEHAM, heston, hhw
from tests.guarantees.plain_projection import constant_force, months, plain_flows
from xlvapricing import udfs
from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.projection import layout, totals_at_marks
from xlvapricing.guarantees.valuation import value_book
from xlvapricing.horizon.exposure import liability_at_horizon
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.inputs.arguments.policies import book_from
from xlvapricing.inputs.arguments.terms import read_terms
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.market.curves import FlatCurve
from xlvapricing.models.economy import Economy
from xlvapricing.mortality.laws import ConstantForce
from xlvapricing.pricing.settings import PricingSettings

BS = {"model": "bs", "vol": 0.2}
FEES = {"fee": 0.02, "rider_fee": 0.008}
ON_DATES = {"fee_timing": "arrears", "rollup_compounding": "anniversary"}


def make_book(terms, **columns):
    policies = {"fund": [95.0], "guarantee": 100.0, "term": 8.5, "age": 60.0} | columns
    return book_from(Table(pd.DataFrame(policies), "policies"), read_terms(terms))


def make_basis(model, **settings):
    economy = Economy(read_index_model(model), FlatCurve(0.03))
    return Basis(economy, ConstantForce(0.04), PricingSettings(**settings))


@pytest.mark.parametrize(
    ("product", "terms"),
    [
        (
            "gmmb+gmdb+gmsb",
            {"ratchet": 1, "gmdb_ratchet": 0.25, "gmsb_rollup": -0.02, "lapse": 0.05},
        ),
        ("gmmb+gmsb", {"lapse": 0.1, "dynamic_lapse": 1.5, "rollup": 0.03, "duration": 2.25}),
        (
            "gmab+gmdb",
            {"renewal": 2, "renewals": 2, "premium": 5, "rollup": 0.02, "duration": 0.75},
        ),
        (
            "gmwb+gmdb",
            {
                "withdrawal": 0.12,
                "payments": 4,
                "withdrawal_balance": 85,
                "lapse": 0.04,
                "ratchet": 3,
            },
        ),
        ("glwb", {"withdrawal": 0.15, "payments": 12, "deferral": 2, "rollup": 0.01, "premium": 2}),
        ("gmib", {"annuity_rate": 0.08, "ratchet": 2}),
        ("gmwb+gmib+gmmb", {"withdrawal": 0.03, "annuity_rate": 0.07, "gmmb_rollup": 0.01}),
        ("gmwb+gmab+gmib", {"withdrawal": 0.03, "annuity_rate": 0.07, "renewal": 2, "ratchet": 3}),
        (
            "gmmb+gmdb",
            {"equity_share": 0.6, "bond_term": 7, "premium": 3, "premium_guarantee": 0.5},
        ),
        ("gmmb", {"vol_target": 0.12, "equity_share": 0.9, "rebalances": 12}),
        ("gmmb", {"vol_target": 0.12, "bond_term": 5, "rebalances": 4}),
        ("gmmb+gmdb", ON_DATES | {"rollup": 0.05, "duration": 0.5}),
        ("gmwb+gmdb", ON_DATES | {"rollup": 0.05, "withdrawal": 0.1, "ratchet": 1, "premium": 2}),
        (
            "gmab+gmsb",
            ON_DATES | {"fee_frequency": 4, "renewal": 2, "lapse": 0.1, "duration": 1.25},
        ),
    ],
    ids=str,
)
def test_each_cash_flow_matches_a_plain_projection_of_the_same_scenarios(product, terms):
    terms, basis = FEES | terms, make_basis(hhw(), scenarios=2 * layout.TURN)
    assert_matches_plain_projection(product, terms, make_book(terms, product=product), basis)


def assert_matches_plain_projection(product, terms, book, basis, held=()):
    contract = {"product": product, "fund": 95, "guarantee": 100, "term": 8.5, "age": 60} | terms
    marks = np.arange(1, months(book.horizon[0]) + 1) / 12
    ours = totals_at_marks(book, basis, basis.source, 12, marks)
    scenarios, late = basis.source(marks[-1], 12).whole(), np.arange(2 * layout.TURN) >= layout.TURN
    plain = plain_flows(contract, constant_force(0.04), scenarios, 0.03, late, held)
    assert plain[0].max() > 1
    for row, expected in zip((layout.PAID, layout.EARNED, layout.IN_FORCE), plain, strict=True):
        np.testing.assert_allclose(ours[:, row], expected, rtol=1e-7, atol=1e-6)


FELLER_BROKEN = (0.04, 0.5, 0.04, 1.0, -0.9)
_BLOCKS = [
    BS,
    heston(*FELLER_BROKEN),
    heston(0.19, 15.6, 0.075, 3.3, -0.51),
    hhw(kappa=0.5, vbar=0.04, sigma=1.0, rho_sv=-0.7, rho_sr=0.5),
    hhw(sigma=0.9, rho_sv=-0.5, rho_sr=-0.3, rho_vr=0.5),
    hhw(v0=0.19, kappa=15.6, vbar=0.075, sigma=3.3, rho_sv=-0.51, rho_sr=-0.5),
    heston(*FELLER_BROKEN, model="bates", jump_rate=0.5, jump_mean=-0.1, jump_vol=0.15),
    heston(
        *FELLER_BROKEN,
        model="svjj",
        jump_rate=0.5,
        jump_mean=-0.05,
        jump_vol=0.1,
        vjump_mean=0.05,
        jump_rho=-0.5,
    ),
    {"model": "vg", "vg_sigma": 0.19, "vg_nu": 0.3, "vg_theta": -0.15},
    {
        "model": "regime",
        "vol_1": 0.1,
        "vol_2": 0.3,
        "rate_1": 0.04,
        "rate_2": 0.01,
        "a_12": 0.4,
        "a_21": 0.9,
        "start": 1,
    },
]


@pytest.mark.parametrize("model", _BLOCKS, ids=lambda block: block["model"])
def test_simulation_agrees_with_the_formulas_at_monthly_steps(model):
    policies = pd.DataFrame(
        {
            "product": ["gmmb", "gmdb", "gmsb", "gmab+gmdb", "pension"],
            "fund": 100.0,
            "guarantee": 100.0,
            "term": [10, 15.3, 7.77, 1.54, 5],
            "age": [50, 70.4, 50, 66.6, 90],
            "claim_timing": ["immediate", "year_end", "immediate", "immediate", "immediate"],
            "fee_timing": ["annual", "continuous", "continuous", "annual", "continuous"],
        }
    )
    policies = pd.concat([policies, policies.assign(**ON_DATES, fee_frequency=[1, 12, 4, 1, 2])])
    terms = FEES | {"rollup": 0.02, "lapse": 0.04, "duration": 0.4, "withdrawal": 0.2}
    exact = udfs.VALUE_BOOK(policies, model, MAKEHAM, terms, 0.03, {"greeks": False})
    settings = {"method": "mc", "scenarios": 40_000, "greeks": False}
    simulated = udfs.VALUE_BOOK(policies, model, MAKEHAM, terms, 0.03, settings)
    assert (simulated["stderr"] > 0).all()
    assert (np.abs(simulated["net"] - exact["net"]) < 3.5 * simulated["stderr"]).all()


def test_simulated_greeks_agree_with_the_formulas():
    policy = (
        "gmdb",
        95,
        100,
        8.3,
        70,
        None,
        heston(0.04, 1, 0.05, 0.38, -0.7),
        MAKEHAM,
        FEES,
        0.03,
    )
    exact, simulated = udfs.GUARANTEE_DETAIL(*policy), udfs.GUARANTEE_DETAIL(*policy, "mc")
    for name in exact.keys() - {"net", "benefit", "fees", "stderr"}:
        error = simulated[f"{name}_stderr"]
        assert 0 < error < 0.5 * abs(exact[name]), name
        assert simulated[name] == pytest.approx(exact[name], abs=3.5 * error), name


def test_about_95_percent_of_intervals_cover_the_true_value():
    # With the fund it pays the maximum of a yearly random walk, whose mean is known (Spitzer, 1956).
    years, vol, rate = 6, 0.2, 0.03
    n = np.arange(1, years + 1)
    d = (rate / vol + vol / 2) * np.sqrt(n)
    gains = np.exp(rate * n) * norm.cdf(d) + norm.cdf(vol * np.sqrt(n) - d)
    maxima = [1.0]
    for count in n:
        maxima.append(gains[:count] @ maxima[::-1] / count)
    truth = 100 * (maxima[-1] * np.exp(-rate * years) - 1)

    policies = pd.DataFrame(
        {"product": "gmmb", "fund": [100.0], "guarantee": 100.0, "term": years, "age": 50}
    )
    errors = []
    for seed in range(300):
        settings = {"seed": seed, "scenarios": 1000, "steps_per_year": 1, "greeks": False}
        (row,) = udfs.VALUE_BOOK(policies, BS, 0, {"ratchet": 1}, rate, settings).itertuples()
        errors.append((row.net - truth) / row.stderr)
    assert 0.92 <= np.mean(np.abs(errors) < 1.96) <= 0.98


def test_the_error_of_a_total_allows_for_shared_scenarios():
    book = make_book(
        {"ratchet": 1}, product="gmmb", fund=[60.0, 100.0, 140.0], term=[2.0, 12.0, 5.0]
    )
    runs = [
        value_book(book, make_basis(BS, seed=seed, scenarios=4096, steps_per_year=1))
        for seed in range(80)
    ]
    stated = np.sqrt(np.mean([run.total_stderr**2 for run in runs]))
    assert stated == pytest.approx(np.std([run.net.sum() for run in runs], ddof=1), rel=0.2)


def test_a_row_does_not_depend_on_threads_or_on_the_other_rows(monkeypatch):
    terms = FEES | {"withdrawal": 0.08}
    book = make_book(
        terms,
        product=["gmwb", "gmmb", "gmdb"],
        fund=[95.0] * 3,
        term=[9.3, 5, 20],
        ratchet=[0, 0, 1],
    )
    basis = make_basis(hhw(), scenarios=3000)
    monkeypatch.setenv("XLVA_THREADS", "1")
    alone = [value_book(book.take(slice(row, row + 1)), basis).net[0] for row in range(3)]
    one_thread = value_book(book, basis)
    monkeypatch.setenv("XLVA_THREADS", "3")
    np.testing.assert_array_equal(value_book(book, basis).net, one_thread.net)
    np.testing.assert_allclose(one_thread.net, alone, rtol=1e-12)
    assert (one_thread.stderr > 0).tolist() == [True, False, True]


def test_simulated_cash_flows_add_up_to_the_price():
    arguments = ("gmwb", 100, 100, 12, 60, None, hhw(), MAKEHAM, FEES | {"withdrawal": 0.1}, 0.03)
    flows = udfs.GUARANTEE_CASHFLOWS(*arguments)
    assert flows["pv_net"].sum() == pytest.approx(udfs.GUARANTEE_PRICE(*arguments))
    np.testing.assert_allclose(
        flows["pv_claims"], flows["claims"] * np.exp(-0.03 * flows["year"]), atol=1e-12
    )
    assert (flows["stderr"][:10] > 0).all()


def test_handing_over_at_a_horizon_keeps_the_value():
    book, basis = (
        make_book(FEES | {"annuity_rate": 0.08, "ratchet": 1}, product="gmib+gmdb"),
        make_basis(hhw()),
    )
    at_horizon = liability_at_horizon(book, basis, 2.0, basis.settings)
    deflated, value = at_horizon.liability * at_horizon.deflator, value_book(book, basis)
    # The regression hides the noise of the later paths from the spread, but not from the mean.
    error = np.hypot(deflated.std() / 100, at_horizon.proxy_error)
    assert deflated.mean() == pytest.approx(value.net[0], abs=3 * np.hypot(error, value.stderr[0]))
