"""What a run says of the sample's values, of defaults, and of the number of scenarios."""

import numpy as np
import pandas as pd
import pytest

from tests.cli.running import named_table, sheet_text
from tests.cli.test_run import CURVE, LIVES, POLICIES, QUOTES, VALUE_ONLY, edited_template
from xlvapricing import udfs
from xlvapricing.guarantees.contracts.representative import representative
from xlvapricing.inputs.arguments.policies import book_from
from xlvapricing.inputs.arguments.terms import read_terms
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.reserving import job, trials
from xlvapricing.workbooks.review import defaults_taken
from xlvapricing.workbooks.templates.reserving_sample import reserving_sample

NO_STEPS = {"stresses": "none", "instruments": "none"}


def figures(result):
    highest = result["risk"]["levels"][-1]
    return np.array([result["net"], highest["var"], highest["cte"]])


def effects(result):
    return {row["input"]: row for row in result["sample_effects"]}


def test_a_sample_values_effect_is_what_a_second_run_would_show(run, out):
    files = {"policies": POLICIES, "mortality": LIVES}
    outcome = run(files=files, scenarios=2000, **NO_STEPS)
    found = effects(outcome.json)
    assert list(found) == [
        "lambda",
        "eta",
        "rho_sr",
        "drift",
        "the option quotes",
        "the yield curve",
    ]
    shown = named_table(out / "report.xlsx", "sample_effects").set_index("Sample input")
    assert shown.loc["eta", "VaR at 99.5%"] == pytest.approx(found["eta"]["var"])
    assert f"eta from 0.02 to 0.01: net liability {found['eta']['net']:+,.0f}" in outcome.err
    for label, value in (("eta", 0.01), ("drift", 0.045)):
        again = run(files=files, scenarios=2000, **NO_STEPS, **{label: value}).json
        change = [found[label][name] for name in ("net", "var", "cte")]
        assert change == pytest.approx(figures(again) - figures(outcome.json), abs=1e-3)
        assert 0 < found[label]["tail_stderr"] < 0.2 * figures(again)[1]
        assert label not in effects(again)


def test_a_sample_term_moves_only_the_policies_that_take_it(run, tmp_path):
    workbook = edited_template(tmp_path / "mine.xlsx", terms=(0, 1, 0.025))
    own = POLICIES.assign(lapse=[None, 0.03], rollup=0.04)
    files = {"quotes": QUOTES.assign(spot=100), "curve": CURVE, "mortality": LIVES}
    base = run(workbook, files=files | {"policies": own}, **VALUE_ONLY).json
    halved = run(workbook, files=files | {"policies": own.fillna(0.015)}, **VALUE_ONLY).json
    assert list(effects(base)) == ["rider_fee", "lapse"]
    assert effects(base)["lapse"]["net"] == pytest.approx(halved["net"] - base["net"])
    assert effects(base)["lapse"]["var"] is None


def test_a_value_that_the_fit_replaces_is_not_the_samples(run):
    files = {"policies": POLICIES, "mortality": LIVES, "curve": CURVE}
    result = run(files=files, free="rho_sr", levels="none", **NO_STEPS).json
    assert list(effects(result)) == ["lambda", "eta", "the option quotes"]


def large_book(rows):
    random = np.random.default_rng(1)
    fund = random.lognormal(11, 1.5, rows)
    return pd.DataFrame(
        {
            "product": random.choice(["gmmb", "gmdb", "gmmb+gmdb"], rows),
            "fund": fund,
            "guarantee": fund * random.uniform(0.6, 1.5, rows),
            "term": random.uniform(1, 25, rows),
            "age": random.uniform(40, 70, rows),
            "sex": "F",
        }
    )


def test_a_large_book_is_stood_for_by_a_few_rows(run):
    policies = large_book(3000)
    few = representative(book_from(Table(policies, "policies"), read_terms(None)), trials.MOST_ROWS)
    assert len(few) <= trials.MOST_ROWS
    sizes = policies[["fund", "guarantee"]].max(axis=1)
    assert few.count @ np.maximum(few.fund, few.guarantee) == pytest.approx(sizes.sum())
    assert few.count[few.fund.argmax()] == 1

    files, steps = {"policies": policies}, {"model": "bs", "scenarios": 1000, **NO_STEPS}
    outcome, again = run(files=files, **steps), run(files=files, drift=0.045, **steps).json
    assert "estimated on 256 representative rows" in outcome.err
    found, change = effects(outcome.json), figures(again) - figures(outcome.json)
    assert found["drift"]["cte"] == pytest.approx(change[2], rel=0.05)
    sample = reserving_sample()
    lower = sample["curve"].assign(zero=sample["curve"]["zero"] - 0.01)
    net = udfs.VALUE_BOOK(policies, again["model"], sample["mortality"], None, lower)["net"].sum()
    assert found["the yield curve"]["net"] == pytest.approx(net - again["net"], rel=0.05)


def test_defaults_are_listed_in_the_terminal_on_the_first_sheet_and_in_the_json(run, out):
    outcome = run(files={"policies": POLICIES.assign(lapse=[None, 0.02])}, fee="1%", **VALUE_ONLY)
    listed = {row["term"]: (row["default"], row["rows"]) for row in outcome.json["defaults"]}
    assert listed == {
        "rider_fee": (0, 2),
        "lapse": (0, 1),
        "dynamic_lapse": (0, 1),
        "rollup": (0, 2),
        "ratchet": (0, 2),
        "equity_share": (1, 2),
        "count": (1, 2),
    }
    for text in (outcome.err, sheet_text(out / "report.xlsx", "Summary")):
        assert "rider_fee = 0 (the guarantee earns nothing)" in text
        assert "lapse = 0 (nobody surrenders, in 1 of 2 rows)" in text


GIVEN = dict.fromkeys(("rider_fee", "fee", "lapse", "rollup", "ratchet"), 0.0) | {"equity_share": 1}


@pytest.mark.parametrize(
    ("product", "terms", "listed"),
    [
        ("gmmb", {}, set()),
        ("gmmb", {"fee": None}, {"fee"}),
        ("gmmb", {"ratchet": 1}, {"duration"}),
        ("gmmb", {"rollup": None, "gmmb_rollup": 0}, set()),
        ("gmmb+gmdb", {"rollup": None, "gmmb_rollup": 0.03}, {"rollup", "rollup_compounding"}),
        ("gmmb", {"lapse": None, "lapse_1": 0.1}, {"lapse", "dynamic_lapse", "duration"}),
        ("gmmb", {"equity_share": 0.6}, {"bond_term"}),
        ("gmmb", {"premium": 100, "duration": 2}, {"premium_guarantee"}),
        ("gmab", {}, {"renewal"}),
        ("gmab", {"renewal": 10}, {"renewals"}),
        (
            "gmwb",
            {"withdrawal": 0.05},
            {"duration", "deferral", "withdrawal_balance", "utilisation"},
        ),
    ],
)
def test_a_default_is_material_where_it_bears_on_the_product(product, terms, listed):
    table = Table(POLICIES.assign(product=product, count=1), "policies")
    given = read_terms(GIVEN | terms)
    assert {each.term for each in defaults_taken(book_from(table, given), table, given)} == listed


def test_a_run_goes_by_accuracy_unless_scenarios_are_typed(run, monkeypatch, tmp_path):
    monkeypatch.setattr(job, "_MANY_STEPS", 1000)
    files = {"policies": POLICIES.assign(ratchet=1)}
    steps = {"model": "bs", "levels": "none", **NO_STEPS}
    dealt, shared = (
        run(files=files, accuracy="1%", **steps),
        run(files=files, scenarios=512, **steps),
    )
    assert (dealt.json["accuracy"], shared.json["accuracy"]) == (0.01, None)
    assert 0 < dealt.json["stderr"] <= 0.01 * dealt.json["benefit"]
    assert dealt.json["net"] == pytest.approx(shared.json["net"], abs=4 * shared.json["stderr"])
    assert ("--set accuracy" in dealt.err, "--set accuracy" in shared.err) == (False, True)
    assert all(error > 0 for error in dealt.json["greeks_stderr"].values())
