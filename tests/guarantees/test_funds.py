"""Policies in funds over several indices: their values, Greeks, losses and hedges."""

import numpy as np
import pandas as pd
import pytest

from tests.cases import MAKEHAM, hhw
from tests.guarantees.funds import BS, FUNDS, INDICES, NAMES, black_put, policies, value
from tests.guarantees.test_projection import (
    _BLOCKS,
    FEES,
    ON_DATES,
    assert_matches_plain_projection,
)
from xlvapricing import udfs
from xlvapricing.inputs.arguments.funds import optional_table
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.inputs.arguments.terms import read_terms
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.market.curves import FlatCurve
from xlvapricing.mortality.laws import ConstantForce
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.udfs.arguments import book_and_basis


@pytest.mark.parametrize(
    ("product", "terms"),
    [
        ("gmmb+gmdb", {"ratchet": 1, "premium": 4, "lapse": 0.05, "dynamic_lapse": 1}),
        ("gmwb+gmab", ON_DATES | {"withdrawal": 0.1, "rollup": 0.03, "renewal": 2}),
    ],
)
def test_each_cash_flow_matches_a_plain_projection_of_each_fund(product, terms):
    terms, tables = FEES | terms, [optional_table(each, "table") for each in (FUNDS, INDICES)]
    basis = (read_index_model(hhw()), ConstantForce(0.04), read_terms(terms), FlatCurve(0.03))
    book, basis = book_and_basis(
        Table(policies(product), "policies"), *basis, PricingSettings(256), *tables
    )
    held = [
        (50, [0.5, 0.3, 0.2, 0, 0], 0.01),
        (30, [0.2, 0, 0, 0.6, 0.2], 0.002),
        (15, [0, 0, 1, 0, 0], 0),
    ]
    assert_matches_plain_projection(product, terms, book, basis, held)


def test_a_rebalanced_mix_of_lognormal_indices_agrees_with_blacks_formula():
    weights, vols = np.array([0.5, 0.3, 0.2]), np.array([0.2, 0.26, 0.15])
    correlations = np.array([[1, 0.8, 0.5], [0.8, 1, -0.1], [0.5, -0.1, 1]])
    vol = np.sqrt(weights * vols @ correlations @ (weights * vols))
    table, settings = policies("gmmb", fund_growth=95.0), {"scenarios": 100_000, "greeks": False}
    (row,) = udfs.VALUE_BOOK(table, BS, 0, None, 0.03, settings, FUNDS, INDICES).itertuples()
    assert row.stderr < 0.02
    assert row.net == pytest.approx(
        black_put(95 * np.exp(-0.085), 100, 8.5, vol), abs=3 * row.stderr
    )


def test_deltas_by_index_and_key_rate_rhos_add_up_and_match_their_stresses():
    table = pd.concat([policies(), policies(fund=95.0), policies("gmwb", fund=95.0)]).assign(
        count=2
    )
    terms, funds = FEES | {"withdrawal": 0.1}, table.filter(regex="^fund").sum(axis=1).to_numpy()
    rows = value(table, hhw(), terms, key_rates="1, 5, 10")
    assert rows["stderr"].gt(0).tolist() == [True, False, True]
    np.testing.assert_allclose(
        rows[[f"delta_{name}" for name in NAMES]].sum(axis=1), rows["delta"] * funds
    )
    np.testing.assert_allclose(rows[["rho_1", "rho_5", "rho_10"]].sum(axis=1), rows["rho"])
    np.testing.assert_allclose(rows["rho"], value(table, hhw(), terms)["rho"])

    shocks = {
        **{f"equity_{name}": 0.01 for name in NAMES},
        "equity": 0.01,
        "rates": 2e-4,
        "vol": 0.005,
    }
    stresses = pd.DataFrame([{k: s * v} for k, v in shocks.items() for s in (1, -1)]).assign(
        stress="s"
    )
    basis = (hhw(), MAKEHAM, terms, 0.03, {"scenarios": 2048}, FUNDS, INDICES)
    changes = udfs.STRESS_BOOK(stresses, table, *basis)["change"].to_numpy()
    deltas = rows.filter(like="delta_").sum().to_numpy()
    expected = [*deltas, deltas[:3].sum(), rows["rho"].sum(), rows["vega"].sum()]
    slopes = (changes[::2] - changes[1::2]) / (2 * np.array(list(shocks.values())))
    np.testing.assert_allclose(slopes, expected, rtol=0.03)


@pytest.mark.parametrize("method", ["exact", "mc"])
def test_a_key_rate_takes_the_share_of_each_payment_that_its_triangle_has(method):
    # With no vol the guarantee is a payment at 8.5 years, less a fund with 30 in seven-year bonds.
    bonds = {"fund_bonds": 30.0} if method == "mc" else {}
    table = policies("gmmb", fund_us=20.0, **bonds)
    settings = {"key_rates": "1, 5, 10, 30", "scenarios": 1024, "method": method}
    (row,) = udfs.VALUE_BOOK(
        table, BS | {"vol": 0}, 0, None, 0.03, settings, None, INDICES
    ).itertuples()
    owed, held = -8.5 * 100 * np.exp(-0.03 * 8.5), 7 * sum(bonds.values())
    expected = [0, 0.3 * owed + 0.6 * held, 0.7 * owed + 0.4 * held, 0]
    np.testing.assert_allclose(
        [row.rho_1, row.rho_5, row.rho_10, row.rho_30], expected, rtol=1e-5, atol=1e-6
    )


def test_a_policy_wholly_in_the_first_index_keeps_its_formula():
    plain = udfs.VALUE_BOOK(policies(fund=95.0), BS, MAKEHAM, FEES, 0.03)
    pd.testing.assert_frame_equal(
        value(policies(fund_us=95.0, fund_small=0.0))[plain.columns], plain
    )


def test_a_row_does_not_depend_on_the_rows_that_are_mixed_with_it():
    rng = np.random.default_rng(1)
    amounts = rng.uniform(0, 60, (11, 3)) * (rng.uniform(size=(11, 3)) < 0.6)
    table = pd.DataFrame(amounts, columns=["fund_growth", "fund_7", "fund_small"])
    table = table.assign(
        product="gmdb", guarantee=100, age=70, term=rng.uniform(1, 9, 11), ratchet=1
    )
    alone = [value(table[row : row + 1], scenarios=256)["net"][0] for row in range(11)]
    np.testing.assert_allclose(value(table, scenarios=256)["net"], alone, rtol=1e-9)


def test_cash_flows_stresses_of_lives_and_losses_all_see_the_funds():
    basis, held = (
        (policies(), hhw(), MAKEHAM, FEES, 0.03, {"scenarios": 4000}),
        {"funds": FUNDS, "indices": INDICES},
    )
    (row,) = udfs.VALUE_BOOK(*basis, **held).itertuples()
    assert udfs.BOOK_CASHFLOWS(*basis, **held)["pv_net"].sum() == pytest.approx(row.net)
    lives = udfs.LONGEVITY_STRESS(*basis, **held)
    np.testing.assert_allclose(lives["net"] - lives["change"], row.net)
    losses = udfs.BOOK_LOSSES(*basis, **held)  # under the pricing measure, their mean is 0
    assert abs(losses.mean()) < 0.4 < losses.std() / 10


def test_the_loss_on_a_further_index_is_that_of_blacks_put():
    table, model = policies("gmmb", fund_world=95.0), BS | {"drift": 0.08}
    losses = udfs.BOOK_LOSSES(
        table, model, 0, None, 0.03, None, {"scenarios": 20_000}, None, None, INDICES
    )
    settings = {"measure": "real_world", "output_step": 1 / 12}
    index = udfs.SCENARIOS(model, 1, 20_000, 0.03, settings, indices=INDICES).query("time == 1")[
        "world"
    ]
    exact = np.exp(-0.03) * black_put(95 * index, 100, 7.5, 0.15) - black_put(95, 100, 8.5, 0.15)
    assert np.sqrt(np.mean((losses - exact) ** 2)) < 0.15 * exact.std()


@pytest.mark.parametrize(
    "model", [BS, hhw(), *_BLOCKS[7:9], _BLOCKS[-1]], ids=lambda block: block["model"]
)
@pytest.mark.parametrize("name", ["small", "world"])
def test_a_put_on_a_further_index_is_priced_as_its_scenarios_pay(name, model):
    put = {"kind": ["put"], "strike": [100.0], "maturity": [3.0], "asset": [name]}
    hedge = udfs.STATIC_HEDGE(
        put, put, 100, model, None, None, 0.03, {"horizon": 1, "scenarios": 200}, indices=INDICES
    )
    assert (hedge["asset"][0], hedge["units"][0]) == (name, pytest.approx(1))
    assert list(hedge) == ["kind", "strike", "maturity", "units", "price", "cost", "asset"]
    last = udfs.SCENARIOS(model, 3, 60_000, 0.03, {"output_step": 3}, indices=INDICES)[1::2]
    pairs = (
        (last["deflator"] * np.maximum(100 - 100 * last[name], 0))
        .to_numpy()
        .reshape(-1, 2)
        .mean(axis=1)
    )
    assert hedge["price"][0] == pytest.approx(pairs.mean(), abs=3.5 * pairs.std() / pairs.size**0.5)


@pytest.mark.parametrize("match", ["scenarios", "greeks"])
def test_a_hedge_finds_the_put_on_the_index_that_the_fund_holds(match):
    instruments = pd.DataFrame(
        {"kind": "put", "strike": 100.0, "maturity": 8.5, "asset": ["us", "world"]}
    )
    table, settings = policies("gmmb", fund_world=100.0), {"match": match, "horizon": 2}
    basis = (100, BS, 0, None, 0.03, settings)
    hedge = udfs.STATIC_HEDGE(table, instruments, *basis, indices=INDICES)
    np.testing.assert_allclose(hedge["units"], [0, 1], atol=0.04)
    report = udfs.HEDGE_REPORT(table, hedge, *basis, indices=INDICES)
    assert abs(report["delta_world_hedged"]) < 0.05 * report["delta_world_unhedged"]
