"""Funds over several indices, key rates, managed funds, and charges and roll-ups on dates."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.cases import MAKEHAM, heston, hhw
from tests.guarantees.test_projection import (
    _BLOCKS,
    FEES,
    ON_DATES,
    assert_matches_plain_projection,
)
from xlvapricing import InputError, udfs
from xlvapricing.inputs.arguments.funds import optional_table
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.inputs.arguments.policies import read_terms
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.market.curves import FlatCurve
from xlvapricing.mortality.laws import ConstantForce
from xlvapricing.notes import collect_notes
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.udfs.arguments import book_and_basis

BS = {"model": "bs", "vol": 0.2}
INDICES = [
    ["index", "vol", "vol_scale", "bond_term", "us", "small"],
    ["us", None, None, None, None, None],
    ["small", None, 1.3, None, 0.8, None],
    ["world", 0.15, None, None, 0.5, -0.1],
    ["bonds", None, None, 7, None, None],
    ["cash", None, None, 0, None, None],
]
NAMES = [row[0] for row in INDICES[1:]]
FUNDS = [
    ["fund", "fee", *NAMES],
    ["growth", 0.01, 0.5, 0.3, 0.2, None, None],
    [7.0, 0.002, 0.2, None, None, 0.6, 0.2],
]


def policies(product="gmmb+gmdb", **columns):
    given = {"product": [product], "guarantee": 100.0, "term": 8.5, "age": 60.0}
    return pd.DataFrame(
        given | (columns or {"fund_growth": 50.0, "fund_7": 30.0, "fund_world": 15.0})
    )


def value(table, model=BS, terms=FEES, funds=FUNDS, indices=INDICES, **settings):
    settings = {"scenarios": 2048} | settings
    return udfs.VALUE_BOOK(table, model, MAKEHAM, terms, 0.03, settings, funds, indices)


def black_put(fund, strike, years, vol, rate=0.03):
    deviation = vol * np.sqrt(years)
    d = np.log(fund / strike * np.exp(rate * years)) / deviation + deviation / 2
    return strike * np.exp(-rate * years) * norm.cdf(deviation - d) - fund * norm.cdf(-d)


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


@pytest.mark.parametrize(
    "model",
    [
        *_BLOCKS,
        {"model": "merton", "vol": 0.15, "jump_rate": 1, "jump_mean": -0.1, "jump_vol": 0.1},
    ],
    ids=lambda block: block["model"],
)
def test_every_index_passes_the_martingale_test_under_every_model(model):
    checks = udfs.MARTINGALE_TEST(model, 5, 20_000, 0.03, indices=INDICES)
    rows = checks[checks["test"].str.startswith("index")]
    assert set(rows["test"]) == {f"index_{name}" for name in NAMES}
    assert set(rows["verdict"]) == {"pass"}
    assert (abs(rows["simulated"] - 1) <= 4 * rows["stderr"] + 1e-12).all()


@pytest.mark.parametrize(
    "model", [BS, _BLOCKS[-1], hhw(sigma=0.2)], ids=lambda block: block["model"]
)
def test_indices_have_their_vols_and_correlations_and_leave_the_first_alone(model):
    settings = {"output_step": 1 / 12}
    table = udfs.SCENARIOS(model, 2, 4000, 0.03, settings, indices=INDICES)
    np.testing.assert_array_equal(
        table["us"], udfs.SCENARIOS(model, 2, 4000, 0.03, settings)["index"]
    )
    np.testing.assert_allclose(table["cash"] * table["deflator"], 1)
    moves = np.log(table[NAMES[:3]].mul(table["deflator"], axis=0)).diff()[table["time"] > 0]
    assert moves["world"].std() == pytest.approx(0.15 / 12**0.5, rel=0.01)
    assert moves["small"].std() / moves["us"].std() == pytest.approx(1.3, rel=0.01)
    assert moves["us"].corr(moves["small"]) == pytest.approx(0.8, abs=0.01)
    assert np.mean(
        np.sign(moves["us"] - moves["us"].median())
        == np.sign(moves["world"] - moves["world"].median())
    ) == pytest.approx(0.5 + np.arcsin(0.5) / np.pi, abs=0.01)


def test_an_index_with_the_first_ones_shock_and_vol_is_the_first():
    twin = [["index", "vol_scale", "us"], ["us", None, None], ["twin", 1, 1]]
    table = udfs.SCENARIOS(hhw(sigma=0.9), 5, 50, indices=twin)
    np.testing.assert_allclose(table["twin"], table["us"], rtol=1e-9)


def test_a_bond_index_is_rolled_at_every_step_whatever_is_reported():
    monthly = udfs.SCENARIOS(
        hhw(), 2, 2, None, {"output_step": 1 / 12}, [7, 7 - 1 / 12], indices=INDICES
    )[:25]
    rolled = (monthly["bond_6.91667"].shift(-1) / monthly["bond_7"]).cumprod()
    yearly = udfs.SCENARIOS(hhw(), 2, 2, indices=INDICES)["bonds"][1:3]
    np.testing.assert_allclose(yearly, rolled[[11, 23]], rtol=1e-9)


def test_each_index_grows_at_its_own_drift_in_the_real_world():
    indices = pd.DataFrame(INDICES[1:], columns=INDICES[0]).assign(
        drift=[None, 0.11, None, None, None]
    )
    with collect_notes() as notes:
        table = udfs.SCENARIOS(BS | {"drift": 0.07}, 2, 40_000, 0.03, "real_world", indices=indices)
    growth = np.log(table.query("time == 2")[NAMES].mean()) / 2
    np.testing.assert_allclose(growth, [0.07, 0.11, 0.07, 0.03, 0.03], atol=2e-3)
    assert any("gives world no drift" in text for text in notes)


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


def test_a_managed_fund_keeps_its_own_schedule_whatever_the_step():
    model = heston(0.04, 5, 0.05, 1.2, -0.7)

    def price(steps, **terms):
        terms, settings = {"vol_target": 0.1} | terms, {"steps_per_year": steps, "greeks": False}
        return udfs.GUARANTEE_DETAIL("gmmb", 100, 100, 3, 60, None, model, 0, terms, 0.03, settings)

    coarse, fine, monthly = price(12), price(252), price(252, rebalances=12)
    assert price(1) == coarse
    assert coarse["net"] == pytest.approx(
        fine["net"], abs=3 * np.hypot(coarse["stderr"], fine["stderr"])
    )
    assert monthly["net"] > fine["net"] + 6 * fine["stderr"]


@pytest.mark.parametrize("method", ["exact", "mc"])
def test_fees_in_arrears_and_roll_ups_on_anniversaries_by_hand(method):
    # Fees fall at 0.5, 1.5 and 2.5 years, and so do the roll-ups. 10% die each year.
    terms = ON_DATES | {"fee": 0.02, "rider_fee": 0.005, "rollup": 0.05, "duration": 0.5}
    still, force = {"model": "bs", "vol": 0, "rate": 0}, -np.log(0.9)
    detail = udfs.GUARANTEE_DETAIL(
        "gmmb+gmdb", 100, 110, 2.5, 60, None, still, force, terms, None, method
    )
    alive, short = (
        0.9 ** np.array([0, 0.5, 1.5, 2.5]),
        110 * 1.05 ** np.arange(4) - 100 * 0.98 ** np.arange(4),
    )
    assert detail["fees"] == pytest.approx(0.5 * alive[1:] @ 0.98 ** np.arange(3))
    assert detail["benefit"] == pytest.approx(-np.diff(alive) @ short[:3] + alive[3] * short[3])


def test_settle_after_ends_a_renewing_guarantee_early():
    # Topped up to 100 at 4 years; fees then take 10% a year for the 2 years that are left.
    terms = {"renewal": 4, "renewals": 5, "settle_after": 6, "fee": 0.1}
    price = udfs.GMAB_PRICE(100, 100, 4, 60, None, {"model": "bs", "vol": 0, "rate": 0}, 0, terms)
    assert price == pytest.approx(200 - 100 * np.exp(-0.4) - 100 * np.exp(-0.2))


def changed(table, row, label, cell):
    table = [list(line) for line in table]
    table[row][table[0].index(label)] = cell
    return table


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"indices": changed(INDICES, 3, "small", -0.4)},
            # 0.5 * -0.4, give or take sqrt((1 - 0.5**2) * (1 - 0.4**2))
            r"row 2 \(small\) under us, which is 0.8. .* must be from -0.9937 to 0.5937",
        ),
        ({"indices": changed(INDICES, 3, "us", None)}, "needs the correlation of us with world"),
        ({"indices": changed(INDICES, 1, "small", 0.7)}, r"row 1 \(us\) under small is 0.7, but"),
        ({"indices": changed(INDICES, 2, "vol", 0.2)}, "row 2: small has both vol and vol_scale"),
        ({"indices": changed(INDICES, 3, "vol", None)}, "row 3: world needs one of"),
        ({"indices": changed(INDICES, 3, "vol", 15)}, "For 15%, write 0.15"),
        ({"indices": changed(INDICES, 3, "index", "deflator")}, "Choose another"),
        (
            {"funds": changed(FUNDS, 1, "small", 0.2)},
            "row 1: .* add up to 0.9, .* under us, to 0.6",
        ),
        (
            {"funds": changed(FUNDS, 0, "small", "smal")},
            "'smal', which is no index. Did you mean 'small'",
        ),
        ({"indices": None}, "Give indices too"),
        ({"table": policies(fund_growht=95.0)}, "Did you mean 'fund_growth'"),
        (
            {"table": policies(fund=95.0, fund_growth=50.0, fund_8=45.0)},
            "add up to 50. These columns name no fund: fund_8",
        ),
        ({"table": policies(fund_growth=95.0, equity_share=0.5)}, "can have no equity_share"),
        ({"table": policies(fund_growth=-1.0)}, "fund_growth is -1"),
        ({"key_rates": "1, 5, 5"}, "different terms"),
    ],
)
def test_bad_tables_are_refused_with_the_cell_to_change(change, message):
    with pytest.raises(InputError, match=message):
        value(**{"table": policies()} | change)


def test_what_is_given_and_has_no_effect_is_told():
    with collect_notes() as notes:
        value(policies(fund=95.0), indices=changed(changed(INDICES, 1, "vol", 0.3), 4, "us", 0.2))
    for words in (
        "its vol must be set in model",
        "correlations are not used",
        "follows the first index",
    ):
        assert any(words in text for text in notes), words


@pytest.mark.parametrize(
    ("columns", "terms", "words"),
    [
        ({"fund": 95.0}, {"fee_frequency": 4}, "fee_frequency has no effect"),
        ({"fund": 95.0}, {"rebalances": 4}, "rebalances has no effect"),
        ({"fund_7": 95.0}, {"bond_term": 4}, "bond_term has no effect"),
        ({"fund_7": 0.0}, {"premium": 5}, "puts them into the first index"),
    ],
)
def test_a_term_that_cannot_apply_is_told(columns, terms, words):
    for given in ({}, terms):
        with collect_notes() as notes:
            value(policies(**columns), terms=given, scenarios=64)
        assert any(words in text for text in notes) == bool(given)


def test_a_managers_fee_on_a_fund_that_is_not_held_is_refused():
    with pytest.raises(InputError, match="no fund_growth to charge it on"):
        value(policies(fund_7=95.0, manager_fee_growth=0.02))


def test_numbered_headings_say_which_index_each_was_taken_for():
    with collect_notes() as notes:
        value(policies(fund_a=95.0), funds=[["fund", 1, 3], ["a", 0.5, 0.5]], scenarios=64)
    assert any("1 is us, 3 is world" in text for text in notes)


@pytest.mark.parametrize("term", [0.02, 0.04, 0.13, 0.3])
def test_a_fund_in_its_last_weeks_is_worth_blacks_put(term):
    row = value(policies("gmmb", fund_world=100.0, term=term), terms=None, scenarios=20_000)
    alive = udfs.SURVIVAL(60, term, MAKEHAM)
    assert row["net"][0] == pytest.approx(alive * black_put(100, 100, term, 0.15), rel=0.03)


@pytest.mark.parametrize("term", [0.005, 0.02, 0.06])
def test_any_projected_policy_in_its_last_days_is_worth_blacks_put(term):
    settings = {"method": "mc", "scenarios": 20_000}
    price = udfs.GMMB_PRICE(100, 100, term, 60, None, BS, 0, None, 0.03, settings)
    assert price == pytest.approx(black_put(100, 100, term, 0.2), rel=0.03)


@pytest.mark.parametrize("others", [0, 40])
def test_the_losses_of_a_policy_in_its_last_days_are_its_payoffs(others):
    term = 7 / 365
    book = policies("gmmb", fund_world=100.0, term=term).iloc[[0] * (others + 1)]
    book = book.assign(term=term + 0.007 * np.arange(len(book)), count=[1.0] + [1e-9] * others)
    losses = udfs.BOOK_LOSSES(book, BS, 0, None, 0.03, indices=INDICES)
    worst = 100 * (1 - np.exp((0.03 - 0.15**2 / 2) * term - 2.054 * 0.15 * term**0.5))
    paid = losses + black_put(100, 100, term, 0.15)
    assert paid.mean() == pytest.approx(black_put(100, 100, term, 0.15), rel=0.05)
    assert np.quantile(paid, 0.98) == pytest.approx(worst, rel=0.05)


def test_under_variance_gamma_an_index_keeps_its_vol_and_its_correlation():
    model = {"model": "vg", "vg_sigma": 0.2, "vg_nu": 0.3, "vg_theta": 0.0}
    table = udfs.SCENARIOS(model, 2, 20_000, 0.0, {"output_step": 1 / 12}, indices=INDICES)
    moves = np.log(table[NAMES[:3]]).diff()[table["time"] > 0]
    np.testing.assert_allclose(moves.std() * 12**0.5, [0.2, 0.26, 0.15], rtol=0.02)
    np.testing.assert_allclose(moves.corr()["us"], [1, 0.8, 0.5], atol=0.015)
