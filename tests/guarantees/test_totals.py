"""Totals to an accuracy. The truth is the formula's, or that of many shared scenarios."""

import functools

import numpy as np
import pandas as pd
import pytest

from tests.cases import MAKEHAM, heston, hhw
from xlvapricing import udfs
from xlvapricing.errors import InputError
from xlvapricing.guarantees import dealing, totals
from xlvapricing.guarantees.dealing import effort, keys
from xlvapricing.notes import collect_notes

BS, RATE = {"model": "bs", "vol": 0.2}, 0.03
TERMS = {"fee": 0.02, "rider_fee": 0.006, "lapse": 0.04, "rollup": 0.02}
SIMULATED = TERMS | {"dynamic_lapse": 1e-9}  # which changes no cash flow
REAL = TERMS | {"ratchet": 1, "withdrawal": 0.08, "dynamic_lapse": 1, "annuity_rate": 0.08}
STRESSES = pd.DataFrame(
    {
        "stress": ["crash", "rates", "vol", "lives"],
        "equity": [-0.3, 0, 0, 0],
        "rates": [0, -0.01, 0, 0],
        "vol": [0, 0, 0.05, 0],
        "longevity": [0, 0, 0, 0.5],
    }
)
INDICES = pd.DataFrame(
    {
        "index": ["large", "small", "bonds"],
        "vol": [None, 0.25, None],
        "bond_term": [None, None, 5],
        "large": [None, 0.6, None],
    }
)


def book(size, products=("gmmb", "gmdb", "gmmb+gmdb"), longest=6.0):
    rng = np.random.default_rng(size)
    guarantee = rng.lognormal(11, 0.8, size)
    return pd.DataFrame(
        {
            "id": [f"P{number}" for number in range(size)],
            "product": np.resize(products, size),
            "fund": guarantee * rng.uniform(0.6, 1.5, size),
            "guarantee": guarantee,
            "term": rng.uniform(2, longest, size),
            "age": rng.uniform(55, 85, size),
            "count": rng.integers(1, 4, size),
        }
    )


def total(policies, terms=SIMULATED, model=BS, indices=None, **settings):
    return udfs.BOOK_TOTAL(policies, model, MAKEHAM, terms, RATE, settings or None, None, indices)


def in_money(rows, policies):
    return rows.assign(
        delta=rows["delta"] * policies["fund"], gamma=rows["gamma"] * policies["fund"] ** 2
    ).drop(columns=["id", "stderr"])


@pytest.fixture
def found(monkeypatch):
    """What each call's engine returned."""
    results = []

    def keep(*given, **more):
        results.append(totals.book_totals(*given, **more))
        return results[-1]

    monkeypatch.setattr("xlvapricing.udfs.reserving.book_totals", keep)
    return results


def assert_honest(errors, least=0.9):
    """`errors` are in standard errors."""
    errors = np.asarray(errors)
    assert np.mean(np.abs(errors) < 1.96) >= least
    assert 0.7 < np.sqrt(np.mean(errors**2)) < 1.2


def test_about_95_percent_of_the_intervals_cover_the_true_totals_and_each_policys_value(found):
    policies = book(600)
    rows = udfs.VALUE_BOOK(policies, BS, MAKEHAM, TERMS, RATE)
    truth, names = in_money(rows, policies).sum(), ("delta", "gamma", "vega", "rho")
    runs = pd.DataFrame([total(policies, accuracy=0.004, seed=seed) for seed in range(60)])
    assert (runs["stderr"] <= 0.004 * runs["benefit"]).all()
    assert_honest((runs["net"] - truth["net"]) / runs["stderr"])
    assert abs(runs["net"].mean() - truth["net"]) < 3 * runs["stderr"].mean() / 60**0.5
    for name in names:
        assert_honest((runs[name] - truth[name]) / runs[f"{name}_stderr"])
    assert np.mean(found[0].deal.hands == 1) > 0.3
    assert_honest([(e.valuation.net - rows["net"]) / e.valuation.stderr for e in found], 0.94)


def test_about_95_percent_of_the_intervals_cover_the_true_stresses():
    policies = book(150)
    truth = udfs.STRESS_BOOK(STRESSES, policies, BS, MAKEHAM, TERMS, RATE)
    given = STRESSES, policies, BS, MAKEHAM, SIMULATED, RATE
    runs = [udfs.STRESS_BOOK(*given, {"accuracy": 0.005, "seed": seed}) for seed in range(50)]
    for figure, error in (("change", "change_stderr"), ("net", "stderr")):
        assert_honest([(each[figure] - truth[figure]) / each[error] for each in runs])


def test_a_stress_is_found_to_the_accuracy_too_and_leaves_the_value_alone():
    """Far from the money, its change is many times the benefits, and so is its error."""
    policies = book(40).assign(fund=lambda table: 1.6 * table["guarantee"])
    rise = pd.DataFrame({"stress": ["vol"], "vol": [0.4]})
    base, settings = total(policies, accuracy=0.01, greeks=False), {"accuracy": 0.01}
    (row,) = udfs.STRESS_BOOK(rise, policies, BS, MAKEHAM, SIMULATED, RATE, settings).to_dict(
        "records"
    )
    assert row["net"] - row["change"] == pytest.approx(base["net"], rel=1e-9)
    assert row["change_stderr"] <= 0.01 * (base["benefit"] + row["change"])


def test_a_book_with_a_formula_has_the_sums_of_its_rows_and_no_error():
    policies, settings = book(20), {"key_rates": "1, 5"}
    block = total(policies, TERMS, **settings)
    rows = in_money(udfs.VALUE_BOOK(policies, BS, MAKEHAM, TERMS, RATE, settings), policies)
    assert list(block)[:6] == ["net", "benefit", "fees", "stderr", "delta", "delta_stderr"]
    assert {name: block[name] for name in rows} == pytest.approx(rows.sum().to_dict())
    assert not any(value for name, value in block.items() if name.endswith("stderr"))
    assert list(total(policies, TERMS, greeks=False)) == ["net", "benefit", "fees", "stderr"]


@functools.cache
def varied():
    """Every kind of row: by formula, for life, with funds, annuities, finer steps or days to run."""
    policies = book(70, ("gmmb", "gmwb+gmdb", "glwb", "gmib", "gmab", "gmsb", "gmdb"))
    row, product = policies.index, policies["product"]
    held = (row % 3 == 1) * policies["fund"]
    return policies.assign(
        term=policies["term"].where(product != "glwb").where(row != 4, 0.02),
        age=policies["age"].where(product != "glwb", 92.0),
        ratchet=np.select([row % 21 == 0, row == 6], [0.0, 0.04], 1.0),
        dynamic_lapse=1.0 * (row % 21 > 0),
        fund_large=(0.5 * held).where(held > 0),
        fund_small=(0.3 * held).where(held > 0),
        fund_bonds=(0.2 * held).where(held > 0),
    )


def test_every_kind_of_row_has_the_value_and_the_greeks_of_shared_scenarios(found):
    policies, model, keys_ = varied(), hhw(), {"key_rates": "1, 5, 20"}
    block = total(policies, REAL, model, INDICES, accuracy=0.003, **keys_)
    (parts,) = found
    given = policies, model, MAKEHAM, REAL, RATE, keys_ | {"scenarios": 8192}, None, INDICES
    shared = in_money(udfs.VALUE_BOOK(*given), policies).sum()
    assert parts.deal.hands.size < len(policies)
    for name in shared.index.drop(["benefit", "fees"]):
        error = block["stderr" if name == "net" else f"{name}_stderr"]
        assert 0 < error < 0.1 * abs(shared["rho" if name.startswith("rho") else name])
        assert block[name] == pytest.approx(shared[name], abs=5 * error), name
    by_index, by_term = (f"delta_{n}" for n in INDICES["index"]), ("rho_1", "rho_5", "rho_20")
    assert sum(map(block.get, by_index)) == pytest.approx(block["delta"])
    assert sum(map(block.get, by_term)) == pytest.approx(block["rho"])


def test_stresses_of_every_kind_of_row_are_those_of_shared_scenarios():
    def stressed(settings):
        return udfs.STRESS_BOOK(
            STRESSES, varied(), hhw(), MAKEHAM, REAL, RATE, settings, None, INDICES
        )

    dealt, shared = stressed({"accuracy": 0.003}), stressed({"scenarios": 4096})
    errors = np.hypot(dealt["change_stderr"], shared["change_stderr"])
    assert (abs(dealt["change"] - shared["change"]) < 4 * errors).all()
    assert (errors < 0.05 * abs(shared["change"])).all()


def test_a_policy_for_life_lives_as_long_as_its_stress_lets_it():
    policies = book(1, ["glwb"]).assign(term=None, age=100.0, fund=0.0, count=1)
    no_deaths = pd.DataFrame({"stress": ["none die"], "longevity": [1.0]})
    table = udfs.STRESS_BOOK(no_deaths, policies, BS, MAKEHAM, {"withdrawal": 0.05}, RATE)
    certain = 0.05 * policies["guarantee"][0] * np.exp(-RATE * np.arange(1, 31)).sum()
    assert table["net"][0] == pytest.approx(certain)


def test_cash_flows_to_an_accuracy_are_the_formulas_and_add_up_to_the_total():
    policies, settings = book(300), {"accuracy": 0.003}
    truth = udfs.BOOK_CASHFLOWS(policies, BS, MAKEHAM, TERMS, RATE)
    flows = udfs.BOOK_CASHFLOWS(policies, BS, MAKEHAM, SIMULATED, RATE, settings)
    assert flows["pv_net"].sum() == pytest.approx(total(policies, **settings)["net"])
    assert (abs(flows["pv_net"] - truth["pv_net"]) < 4 * flows["stderr"]).all()
    assert (flows["stderr"] < 0.02 * truth["pv_claims"].max()).all()
    np.testing.assert_allclose(flows["in_force"], truth["in_force"], rtol=1e-7)
    for amounts in ("claims", "fees"):
        ratios = (each[amounts] / each[f"pv_{amounts}"] for each in (flows, truth))
        np.testing.assert_allclose(*ratios, rtol=1e-3)


def test_policies_with_mixes_of_their_own_have_the_value_of_shared_scenarios():
    policies = book(80).assign(equity_share=np.linspace(0.3, 1, 80))
    block = total(policies, accuracy=0.003)
    shared = in_money(udfs.VALUE_BOOK(policies, BS, MAKEHAM, SIMULATED, RATE), policies).sum()
    assert block["net"] == pytest.approx(shared["net"], abs=5 * block["stderr"])
    assert block["vega"] == pytest.approx(shared["vega"], abs=5 * block["vega_stderr"])


def test_neither_threads_nor_the_order_of_the_rows_change_a_digit(monkeypatch, found):
    monkeypatch.setattr(dealing, "_LINES", 20_000)  # so that there are several parts
    policies, model = book(500), heston(0.04, 1, 0.05, 0.5, -0.7)
    for threads, table in (
        ("1", policies),
        ("3", policies.assign(sex=None)),
        ("1", policies[::-1]),
    ):
        monkeypatch.setenv("XLVA_THREADS", threads)
        total(table, REAL, model, accuracy=0.005)
    first, on_threads, backwards = (each.valuation for each in found)
    assert first.total_stderr == on_threads.total_stderr
    for name, column in first.columns().items():
        np.testing.assert_array_equal(on_threads.columns()[name], column)
        np.testing.assert_allclose(backwards.columns()[name][::-1], column, rtol=1e-9, atol=1e-12)


def test_runs_compare_when_a_policy_leaves_or_the_curve_moves(found):
    policies = book(1500)
    first = total(policies, accuracy=0.003)
    total(policies[1:], accuracy=0.003, greeks=False)
    before, after = found[0].valuation.net[1:], found[1].valuation.net
    assert np.mean(np.isclose(before, after, rtol=1e-9)) > 0.95
    moved = udfs.BOOK_TOTAL(policies, BS, MAKEHAM, SIMULATED, RATE + 1e-4, {"accuracy": 0.003})
    assert moved["net"] - first["net"] == pytest.approx(
        1e-4 * first["rho"], abs=0.2 * first["stderr"]
    )


def test_large_and_volatile_policies_get_more_scenarios(found):
    policies = book(3, ["gmmb"]).assign(
        fund=[1e5, 1e6, 1e5], guarantee=[1e5, 1e6, 1e5], term=5, count=1
    )
    total(policies.assign(equity_share=[0.9, 0.9, 0.2]), REAL, greeks=False)
    usual, large, calm = found[0].deal.hands
    assert 5 * usual < large < 11 * usual
    assert calm < 0.5 * usual


def test_an_id_keeps_its_room_when_there_are_more_rooms():
    drawn = np.random.default_rng(0).integers(0, 2**64, 20_000, dtype=np.uint64)
    few, more = keys.buckets(drawn, 10), keys.buckets(drawn, 12)
    np.testing.assert_allclose(np.bincount(more), drawn.size / 12, rtol=0.1)
    assert (more[few != more] >= 10).all()


@functools.cache
def supplied():
    """Not a whole number of tiles."""
    return udfs.SCENARIOS(hhw(), 6, 1002, RATE)


def test_a_large_book_on_a_supplied_set_is_within_the_accuracy_of_all_its_scenarios(
    monkeypatch, found
):
    policies, given = book(400), (MAKEHAM, REAL, None)
    with collect_notes() as notes:
        whole = udfs.BOOK_TOTAL(policies, supplied(), *given, {"accuracy": 0.005})
        rows = udfs.VALUE_BOOK(policies, supplied(), *given)
        monkeypatch.setattr(totals, "_AFFORDABLE", 0)
        runs = [
            udfs.BOOK_TOTAL(policies, supplied(), *given, {"accuracy": 0.005, "seed": s})
            for s in range(2, 14)
        ]
        flows = udfs.BOOK_CASHFLOWS(policies, supplied(), *given, {"accuracy": 0.005, "seed": 2})
    assert whole["net"] == pytest.approx(rows["net"].sum())
    assert any("has too few scenarios" in each for each in notes)
    runs = pd.DataFrame(runs)
    assert 1 < np.median(found[1].deal.hands) < 32
    assert np.sqrt(np.mean((runs["net"] - whole["net"]) ** 2)) < 0.005 * whole["benefit"]
    np.testing.assert_allclose(runs["stderr"], whole["stderr"], rtol=0.3)
    np.testing.assert_allclose(runs["delta"], whole["delta"], rtol=0.03)
    assert flows["in_force"][0] == pytest.approx(policies["count"].sum() * 0.94, rel=0.05)
    assert flows["pv_net"].sum() == pytest.approx(runs["net"][0])


def test_settings_that_do_not_apply_are_named():
    policies = book(3)
    with collect_notes() as notes:
        block = total(policies, scenarios=64, accuracy=0.02, greeks=False)
    assert "scenarios does not apply" in notes[0]
    assert block == total(policies, accuracy=0.02, greeks=False)
    with collect_notes() as notes:
        udfs.VALUE_BOOK(policies, BS, MAKEHAM, SIMULATED, RATE, {"accuracy": 0.02, "scenarios": 64})
    assert "each has 64 scenarios" in notes[0]


def test_scenarios_alone_gives_a_stress_the_rows_of_value_book():
    policies, settings = book(5), {"scenarios": 256}
    table = udfs.STRESS_BOOK(STRESSES[:1], policies, BS, MAKEHAM, SIMULATED, RATE, settings)
    fallen = policies.assign(fund=0.7 * policies["fund"])
    rows = udfs.VALUE_BOOK(fallen, BS, MAKEHAM, SIMULATED, RATE, settings)
    assert table["net"][0] == pytest.approx(rows["net"].sum(), rel=1e-12)
    assert table["change_stderr"][0] < table["stderr"][0] + rows["stderr"].sum()


def test_an_accuracy_out_of_reach_is_refused_before_the_work():
    with pytest.raises(
        InputError, match=r"would take about .* scenarios.*Set accuracy to .* or more"
    ):
        total(book(3), accuracy=1e-5)
    with pytest.raises(InputError, match=r"For 0\.1%, write|at most 0\.05"):
        total(book(3), accuracy=0.1)


def test_a_book_with_no_benefits_or_no_risk_takes_few_scenarios(found):
    with collect_notes() as notes:
        block = total(book(3).assign(guarantee=0.0), accuracy=0.01, greeks=False)
    assert "next to nothing" in notes[0]
    assert block["stderr"] < 0.001 * block["fees"]
    still = total(book(3), model={"model": "bs", "vol": 0.0})
    exact = udfs.VALUE_BOOK(book(3), {"model": "bs", "vol": 0.0}, MAKEHAM, TERMS, RATE)
    assert still["net"] == pytest.approx(exact["net"].sum(), rel=1e-4)
    assert found[1].deal.hands.max() == 256


def test_a_call_that_took_10_000_scenarios_is_never_refused_for_its_accuracy(monkeypatch):
    monkeypatch.setattr(effort, "_USUAL_LIMIT", 20_000)
    remote = book(1, ["gmmb"]).assign(
        fund=lambda table: 2 * table["guarantee"], ratchet=4, term=4.2
    )
    with collect_notes() as notes:
        udfs.STRESS_BOOK(STRESSES[:1], remote, BS, MAKEHAM, {"lapse": 0.1}, RATE)
    assert "stops at about 20,000 scenarios" in notes[0]


def test_policies_with_months_to_run_have_honest_errors(found):
    """Much of their value depends on whether the maturity borrows from the step before or after."""
    policies = book(1500, ["gmmb"]).assign(fund=lambda table: table["guarantee"], count=1)
    policies["term"] = np.linspace(0.4, 0.8, len(policies))
    truth = udfs.VALUE_BOOK(policies, BS, MAKEHAM, TERMS, RATE)["net"]
    runs = [total(policies, accuracy=0.003, greeks=False, seed=seed) for seed in range(40)]
    assert np.mean([abs(e.valuation.net - truth) < 1.96 * e.valuation.stderr for e in found]) > 0.93
    assert np.std([each["net"] for each in runs]) < 1.3 * np.mean([each["stderr"] for each in runs])


def test_a_short_key_rates_error_allows_for_the_jump_when_a_fund_empties():
    policies = book(16, ["glwb"]).assign(
        term=15, age=65, fund=lambda table: 0.6 * table["guarantee"]
    )
    terms, settings = (
        TERMS | {"withdrawal": 0.06, "rollup": 0},
        {"accuracy": 0.01, "key_rates": "2, 5"},
    )
    runs = pd.DataFrame([total(policies, terms, seed=seed, **settings) for seed in range(30)])
    assert_honest((runs["rho_2"] - runs["rho_2"].mean()) / runs["rho_2_stderr"], 0.85)


def test_scenarios_beside_accuracy_do_not_reach_a_stress_of_the_model():
    given = STRESSES[2:3], book(2), BS, MAKEHAM, SIMULATED, RATE
    with collect_notes():
        both = udfs.STRESS_BOOK(*given, {"accuracy": 0.02, "scenarios": 600})
    assert both.equals(udfs.STRESS_BOOK(*given, {"accuracy": 0.02}))


@pytest.mark.parametrize("size", [2, 100])
def test_a_stress_is_accurate_where_the_pilot_sees_no_risk_in_the_value(size):
    policies, still, settings = book(size), {"model": "bs", "vol": 0.0}, {"accuracy": 0.003}
    rise = pd.DataFrame({"stress": ["vol"], "vol": [0.3]})
    truth, table = (
        udfs.STRESS_BOOK(rise, policies, still, MAKEHAM, terms, RATE, settings)
        for terms in (TERMS, SIMULATED)
    )
    assert (
        table["change_stderr"][0]
        < 0.003 * total(policies, TERMS, {"model": "bs", "vol": 0.3})["benefit"]
    )
    assert table["change"][0] == pytest.approx(
        truth["change"][0], abs=4 * table["change_stderr"][0]
    )


def test_a_book_of_no_policies_in_force_is_worth_nothing():
    assert not any(total(book(40).assign(count=0), REAL).values())
