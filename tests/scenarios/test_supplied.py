import numpy as np
import pandas as pd
import pytest

from tests.cases import MAKEHAM, hhw
from tests.guarantees.funds import BS, FUNDS, INDICES, black_put, policies
from xlvapricing import InputError, udfs
from xlvapricing.notes import collect_notes
from xlvapricing.reserving.losses import measure_risk
from xlvapricing.scenarios.risk_measures import tail_expectation

MONTHLY = {"output_step": 1 / 12}
TERMS = {"fee": 0.02, "rider_fee": 0.01, "withdrawal": 0.1, "lapse": 0.03, "ratchet": 1}
THREE = pd.DataFrame(
    {
        "scenario": np.repeat([1, 2, 3], 3),
        "time": [0, 1, 2] * 3,
        "deflator": [1, 0.9, 0.8, 1, 1, 1, 1, 0.95, 0.9],
        "index": [1, 0.8, 0.5, 1, 1.5, 1.2, 1, 0.9, 0.9],
    }
)


def told(notes, words):
    return any(words in text for text in notes)


def test_three_scenarios_by_hand():
    with collect_notes() as notes:
        (row,) = udfs.VALUE_BOOK(policies("gmmb", fund=100.0, term=2), THREE, 0).itertuples()
    payoffs = np.array([0.8 * 50, 0, 0.9 * 10])
    assert (row.net, row.stderr) == pytest.approx((payoffs.mean(), payoffs.std(ddof=1) / 3**0.5))
    assert row.delta == pytest.approx(-(0.8 * 0.5 + 0.9 * 0.9) / 3)
    assert not hasattr(row, "vega")
    assert told(notes, "no vega or rho")
    price = udfs.GMMB_PRICE(
        100, 100, 2, 60, None, THREE.sample(frac=1, random_state=1), 0, {"ratchet": 1}
    )
    assert price == pytest.approx((0.8 * 50 + 30 + 0.9 * 10) / 3)


def test_our_own_scenarios_read_back_give_the_value_without_controls():
    count, book = (
        198,
        pd.concat(
            [policies("gmwb+gmdb"), policies("gmmb", fund=95.0, vol_target=0.1, rebalances=4)]
        ),
    )
    exported = udfs.SCENARIOS(hhw(), 9, count, 0.03, MONTHLY, indices=INDICES)
    # Controls need 200 scenarios.
    own = udfs.VALUE_BOOK(book, hhw(), MAKEHAM, TERMS, 0.03, {"scenarios": count}, FUNDS, INDICES)
    read = udfs.VALUE_BOOK(book, exported, MAKEHAM, TERMS, 0.03, None, FUNDS)
    columns = read.columns.drop("stderr")
    pd.testing.assert_frame_equal(read[columns], own[columns], rtol=1e-9)
    flows = udfs.BOOK_CASHFLOWS(book, exported, MAKEHAM, TERMS, 0.03, None, FUNDS)
    assert flows["pv_net"].sum() == pytest.approx(own["net"].sum())


def test_an_annuity_and_a_funds_own_bonds_are_priced_on_the_sets_bonds():
    book = pd.concat(
        [policies("gmib", fund=95.0), policies("gmmb", fund=80.0, equity_share=0.4, bond_term=5)]
    )
    terms, bonds = {"annuity_rate": 0.08}, [1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 60]
    own = udfs.VALUE_BOOK(book, hhw(), MAKEHAM, terms, 0.03, {"scenarios": 198})["net"]
    exported = udfs.SCENARIOS(hhw(), 9, 198, 0.03, MONTHLY, bonds)
    np.testing.assert_allclose(
        udfs.VALUE_BOOK(book, exported, MAKEHAM, terms, 0.03)["net"], own, rtol=0.01
    )
    with pytest.raises(InputError, match="no column such as bond_10"):
        udfs.VALUE_BOOK(book, exported.drop(columns=exported.filter(like="bond")), MAKEHAM, terms)


def test_the_error_of_a_total_is_that_of_independent_scenarios():
    table = udfs.SCENARIOS(BS, 2, 2000, 0.03)[lambda rows: rows["scenario"] % 2 == 1]
    book = pd.concat([policies("gmmb", fund=100.0, term=term) for term in (1, 2)])
    stressed = udfs.STRESS_BOOK({"stress": ["none"], "equity": [0.0]}, book, table, 0)
    later = table.query("time > 0")
    totals = (
        (later["deflator"] * np.maximum(100 - 100 * later["index"], 0))
        .groupby(later["scenario"])
        .sum()
    )
    assert stressed["net"][0] == pytest.approx(totals.mean())
    assert stressed["stderr"][0] == pytest.approx(totals.sem(), rel=0.3)


def test_stresses_of_funds_and_lives_work_and_the_rest_are_left_out():
    table = THREE.assign(cash=1 / THREE["deflator"])
    stresses = pd.DataFrame(
        {
            "stress": ["crash", "rates", "cash"],
            "equity": [-0.5, 0, 0],
            "rates": [0, 0.01, 0],
            "equity_cash": [0, 0, -0.5],
        }
    )
    with collect_notes() as notes:
        rows = udfs.STRESS_BOOK(
            stresses, policies("gmmb", fund_index=20.0, fund_cash=40.0, term=2), table, 0
        )
    assert rows["stress"].tolist() == ["crash", "cash"]
    np.testing.assert_allclose(rows["change"], [10 * (0.4 + 1.2 + 0.81) / 3, 20])
    assert told(notes, "left out: rates")
    assert told(notes, "moves only: index")


def test_a_real_world_set_gives_the_losses_that_its_model_does():
    book, model = policies(fund=95.0), hhw(drift=0.08)
    table = udfs.SCENARIOS(model, 1, 600, 0.03, MONTHLY | {"measure": "real_world"}, "10")
    basis = (book, model, MAKEHAM, None, 0.03, None, {"scenarios": 600})
    own = udfs.BOOK_LOSSES(*basis)
    for columns in ([], ["short_rate"]):  # without the rate, the bond gives it
        np.testing.assert_allclose(
            udfs.BOOK_LOSSES(*basis, table.drop(columns=columns)), own, atol=1e-6
        )
    with collect_notes() as notes:
        udfs.BOOK_LOSSES(*basis, table[["scenario", "time", "index", "deflator"]])
    assert told(notes, "no column variance")
    assert told(notes, "leave out the risk of the yield curve")


@pytest.mark.parametrize("prices_by", ["model", "set"])
@pytest.mark.parametrize("count", [101, 4000])
def test_the_regression_finds_blacks_put_in_each_supplied_scenario(prices_by, count):
    real = udfs.SCENARIOS(
        BS | {"drift": 0.08}, 1, count, 0.03, {"measure": "real_world", "seed": 5}
    )
    model = BS if prices_by == "model" else udfs.SCENARIOS(BS, 5, 8000, 0.03)
    book = policies("gmmb", fund=95.0, term=5, premium=1e-9)
    losses = udfs.BOOK_LOSSES(book, model, 0, None, 0.03, None, None, real)
    exact = np.exp(-0.03) * black_put(95 * real["index"][1::2], 100, 4, 0.2) - black_put(
        95, 100, 5, 0.2
    )
    assert np.sqrt(np.mean((losses - exact) ** 2)) < 0.15 * exact.std()


def test_without_a_real_world_a_set_is_followed_to_its_end():
    table, book = udfs.SCENARIOS(BS, 5, 8000, 0.03), policies("gmmb", fund=95.0, term=5)
    with collect_notes() as notes:
        losses = udfs.BOOK_LOSSES(book, table, 0)
    assert losses.mean() == pytest.approx(0, abs=1e-9)
    assert np.corrcoef(losses, black_put(95 * table["index"][1::6], 100, 4, 0.2))[0, 1] > 0.99
    assert told(notes, "No real_world is given")


def test_a_hedge_is_fitted_on_half_of_a_real_world_set_and_tested_on_the_rest():
    real = udfs.SCENARIOS(BS | {"drift": 0.08}, 1, 401, 0.03, MONTHLY | {"measure": "real_world"})
    book, put = (
        policies("gmmb", fund=100.0),
        {"kind": ["put"], "strike": [100.0], "maturity": [8.5]},
    )
    basis = (100, BS, 0, None, 0.03, {"horizon": 1}, real)
    hedge = udfs.STATIC_HEDGE(book, put, *basis)
    assert hedge["units"][0] == pytest.approx(1, rel=1e-4)
    unseen = udfs.HEDGE_REPORT(book, hedge, *basis, "scenarios")["index"]
    np.testing.assert_allclose(unseen, 100 * real.query("time == 1")["index"][200:400])
    with pytest.raises(InputError, match="needs a model block"):
        udfs.STATIC_HEDGE(book, put, 100, real, 0)


def test_the_martingale_test_takes_a_set_and_a_valuation_warns_of_a_bad_one():
    sound = udfs.SCENARIOS(hhw(), 10, 2001, 0.03, None, "5")
    drifting = sound.assign(index=sound["index"] * np.exp(0.03 * sound["time"]))
    for table, curve, failing in (
        (sound, 0.03, set()),
        (drifting, None, {"index"}),
        (sound, 0.04, {"deflator", "bond_5"}),
    ):
        checks = udfs.MARTINGALE_TEST(table, curve=curve)
        assert set(checks.query("verdict == 'fail'")["test"]) == failing
        with collect_notes() as notes:
            udfs.GMMB_PRICE(1, 1, 5, 60, None, table, 0, None, curve)
        assert told(notes, "fails the martingale test badly") == bool(failing)
    last = sound.query("time == 10")
    row = udfs.MARTINGALE_TEST(sound).query("test == 'index'").iloc[-1]
    assert row["stderr"] == pytest.approx((last["index"] * last["deflator"]).sem())


def test_dates_finer_than_the_sets_steps_are_told():
    with collect_notes() as notes:
        udfs.GMMB_PRICE(1, 1, 2, 60, None, THREE, 0, {"ratchet": 0.25})
    assert told(notes, "ratchets come more often")


def test_times_may_be_rounded_or_uneven_and_time_0_left_out():
    table = udfs.SCENARIOS(BS, 3, 20, 0.03, MONTHLY)

    def price(rows):
        return udfs.GMMB_PRICE(1, 1, 3, 60, None, rows, 0, {"ratchet": 1})

    uneven = table.query("time <= 1 or time % 1 == 0")
    for other in (table.round({"time": 2}), uneven, table.query("time > 0"), table.assign(by="me")):
        assert price(other) == pytest.approx(price(table))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (THREE.drop(4), "0 rows for scenario 2 at time 1"),
        (pd.concat([THREE, THREE[4:5]]), "2 rows for scenario 2 at time 1"),
        (THREE.drop(columns="deflator"), "needs a column deflator"),
        (THREE.drop(columns="index"), "needs a column index"),
        (THREE.replace(1.5, -1.5), "scenario 2 at 1 years, index is -1.5"),
        (THREE.replace(1.5, np.nan), "scenario 2 at 1 years, index is blank"),
        (THREE.query("time < 2"), "ends at 1. Give longer scenarios"),
    ],
)
def test_a_bad_set_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        udfs.GMMB_PRICE(1, 1, 2, 60, None, table, 0)


def test_a_set_that_prices_is_followed_from_each_real_world_scenarios_own_state():
    model, book = hhw(drift=0.08, eta=0.02), policies("gmmb", fund=95.0)
    real = udfs.SCENARIOS(model, 1, 2000, 0.03, {"measure": "real_world", "seed": 5}, "10")
    pricing = udfs.SCENARIOS(model, 9, 10_000, 0.03, {"output_step": 0.5}, "10")
    exact = udfs.BOOK_LOSSES(book, model, 0, None, 0.03, None, None, real)
    losses = udfs.BOOK_LOSSES(book, pricing, 0, None, 0.03, None, None, real)
    assert np.sqrt(np.mean((losses - exact) ** 2)) < 0.2 * exact.std()
    with collect_notes() as notes:
        bare = real[["scenario", "time", "index", "deflator"]]
        blind = udfs.BOOK_LOSSES(book, pricing, 0, None, 0.03, None, None, bare)
    assert np.sqrt(np.mean((blind - exact) ** 2)) > 0.4 * exact.std()
    assert told(notes, "leave out the risk of the vols")
    assert told(notes, "leave out the risk of the yield curve")


def test_two_sets_that_share_their_draws_do_not_share_their_future():
    real = udfs.SCENARIOS(BS | {"drift": 0.08}, 1, 4000, 0.03, {"measure": "real_world"})
    pricing, book = udfs.SCENARIOS(BS, 5, 4000, 0.03), policies("gmmb", fund=95.0, term=5)
    losses = udfs.BOOK_LOSSES(book, pricing, 0, None, 0.03, None, None, real)
    exact = np.exp(-0.03) * black_put(95 * real["index"][1::2], 100, 4, 0.2)
    assert np.std(losses - exact) < 0.15 * exact.std()


def test_claims_between_a_sets_first_steps_are_told():
    for term, doubtful in ((0.5, True), (2, False)):
        with collect_notes() as notes:
            udfs.GMMB_PRICE(1, 1, term, 60, None, THREE, 0)
        assert told(notes, "fall between the first steps") == doubtful


def test_a_table_that_seems_to_be_in_other_units_is_told():
    table = udfs.SCENARIOS(BS, 3, 40, 0.03, MONTHLY)
    growth = table["index"] / table.groupby("scenario")["index"].shift(fill_value=1.0)
    for rows, doubts in (
        (table, 0),
        (udfs.SCENARIOS(BS | {"vol": 0.04}, 10, 40, 0.03), 0),
        (table.assign(time=(12 * table["time"]).round()), 1),
        (table.assign(index=growth), 1),
    ):
        with collect_notes() as notes:
            udfs.GMMB_PRICE(1, 1, 3, 60, None, rows, 0)
        assert sum("these figures are wrong" in text for text in notes) == doubts


def test_indices_that_only_name_a_sets_columns_leave_its_cash_out_of_a_crash():
    table, book = THREE.assign(cash=1 / THREE["deflator"]), policies("gmmb", fund_cash=40.0, term=2)
    crash = {"stress": ["crash"], "equity": [-0.5]}
    for vol, change in ((None, 0), (0.1, 20)):
        indices = [["index", "vol"], ["index", None], ["cash", vol]]
        with collect_notes() as notes:
            rows = udfs.STRESS_BOOK(crash, book, table, 0, indices=indices)
        assert rows["change"][0] == pytest.approx(change)
        assert told(notes, "in indices do not change") == bool(vol)


def lognormal_set(times, count=400, seed=1, drift=0.03, **vols):
    rng, steps = np.random.default_rng(seed), np.diff(times, prepend=0.0)
    table = {"scenario": np.repeat(np.arange(count), len(times)), "time": np.tile(times, count)}
    for name, vol in vols.items():
        shocks = vol * np.sqrt(steps) * rng.standard_normal((count, len(times)))
        table[name] = np.exp(np.cumsum((drift - vol**2 / 2) * steps + shocks, axis=1)).ravel()
    return pd.DataFrame(table).assign(deflator=np.exp(-0.03 * table["time"]))


@pytest.mark.parametrize(
    ("years", "per_year", "vols", "doubts"),
    [
        (np.arange(37) / 12, 12, {"index": 0.3}, 1),
        (np.arange(13) / 4, 4, {"index": 0.2}, 1),
        (np.arange(4.0), 12, {"index": 0.2}, 1),
        (np.arange(37) / 12, 12, {"bonds": 0.04, "large": 0.2}, 1),
        (np.arange(11.0), 1, {"core": 0.04, "large": 0.18}, 0),
        (np.arange(11.0), 1, {"bonds": 0.04}, 0),
    ],
)
def test_whole_times_are_doubted_by_the_most_volatile_equity(years, per_year, vols, doubts):
    table = lognormal_set(years, **vols)
    with collect_notes() as notes:
        udfs.GMMB_PRICE(1, 1, 3, 60, None, table.assign(time=(per_year * table["time"]).round()), 0)
    assert sum("months or quarters" in text for text in notes) == doubts


def test_dates_blanks_and_a_second_clock_are_no_indices_and_weights_are_refused():
    table = lognormal_set(np.arange(4.0), large=0.2)

    def price(**more):
        return udfs.GMMB_PRICE(1, 1, 3, 60, None, pd.DataFrame(more, table.index).join(table), 0)

    dates = pd.Timestamp("2026-12-31")
    assert (
        price(at=dates, on="31.12.2026", comment=None, run="2 (base)", month=12 * table["time"])
        == price()
    )
    with pytest.raises(InputError, match="equally likely"):
        price(weight=1.0)


@pytest.mark.parametrize(
    ("columns", "moves"), [({}, 0), ({"bond_term": [5, None]}, 0), ({"vol": [0.04, None]}, 1)]
)
def test_a_sets_first_index_may_be_bonds(columns, moves):
    table = lognormal_set(np.arange(4.0), treasury=0.04, large=0.2)
    book, indices = policies("gmmb", fund_treasury=100.0, term=3), {"index": ["treasury", "large"]}
    crash = {"stress": ["crash"], "equity": [-0.3]}
    rows = udfs.STRESS_BOOK(crash, book, table, 0, indices=pd.DataFrame(indices | columns))
    assert (rows["change"][0] != 0) == moves


def test_a_sets_bonds_do_not_turn_into_cash_in_a_models_real_world():
    table = lognormal_set(np.arange(4.0), 600, large=0.2, bonds=0.07)
    book, real = policies("gmmb", fund_bonds=100.0, term=3), BS | {"drift": 0.07}
    with pytest.raises(InputError, match="bonds would be cash, though it is risky"):
        udfs.BOOK_LOSSES(book, table, 0, real_world=real)
    with collect_notes() as notes:
        indices = [["index", "bond_term"], ["large", None], ["bonds", 7]]
        udfs.BOOK_LOSSES(book, table, 0, real_world=real, indices=indices)
    assert told(notes, "has only the risk of that")


def test_the_regressions_stated_error_in_the_tail_is_the_one_seen(monkeypatch):
    risks = []
    monkeypatch.setattr(
        "xlvapricing.udfs.reserving.measure_risk",
        lambda *given: risks.append(measure_risk(*given)) or risks[-1],
    )
    book, gaps = policies("gmmb", fund=100.0, term=5), []
    for seed in range(30):
        pricing = lognormal_set(np.arange(6.0), 2000, seed, index=0.2)
        real = lognormal_set(np.arange(2.0), 2000, 100 + seed, 0.07, index=0.2)
        losses = udfs.BOOK_LOSSES(book, pricing, 0, real_world=real)
        exact = np.exp(-0.03) * black_put(100 * real["index"][1::2].to_numpy(), 100, 4, 0.2)
        exact -= black_put(100, 100, 5, 0.2)
        gaps.append(np.sort(losses)[-10:].mean() - np.sort(exact)[-10:].mean())
    stated = np.array([risk.regression_error(tail_expectation, 0.995) for risk in risks])
    assert np.sqrt(np.mean(np.square(gaps)) / np.mean(stated**2)) == pytest.approx(1, abs=0.35)
    assert all(r.table([0.995])["cte_stderr"][0] > e for r, e in zip(risks, stated, strict=True))
