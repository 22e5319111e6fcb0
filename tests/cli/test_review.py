"""What a run says of the sample's values, of defaults, and of the number of scenarios."""

import numpy as np
import pandas as pd
import pytest

from tests.cli.running import named_table, sheet_text, xlva
from tests.cli.test_run import CURVE, LIVES, POLICIES, QUOTES, VALUE_ONLY, edited_template
from xlvapricing import udfs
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
    few = trials.representative(book_from(Table(policies, "policies"), read_terms(None)))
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


@pytest.fixture
def scenarios_taken(run, monkeypatch):
    """By the valuation, the risk measures and the hedge, of a book that counts as a large one."""
    monkeypatch.setattr(job, "_AFFORDABLE_STEPS", 1000)

    class Reached(BaseException):
        pass

    def stop(inputs, *_):
        blocks = (inputs.settings, inputs.risk_settings, inputs.hedge_settings)
        raise Reached([each.scenarios for each in blocks])

    def taken(*arguments, **values):
        with pytest.raises(Reached) as reached:
            run(*arguments, files={"policies": POLICIES.assign(ratchet=1)}, **values)
        return reached.value.args[0]

    monkeypatch.setattr(job, "run", stop)
    return taken


def test_only_scenarios_that_nobody_typed_are_lowered(scenarios_taken, tmp_path):
    assert scenarios_taken() == [500, 500, 500]
    assert scenarios_taken(risk__scenarios=50_000) == [10_000, 50_000, 10_000]
    risk = edited_template(tmp_path / "risk.xlsx", risk_settings=(1, 1, 50_000))
    assert scenarios_taken(risk) == [10_000, 50_000, 10_000]
    hedge = edited_template(tmp_path / "hedge.xlsx", hedge_settings=(2, 1, 2000))
    assert scenarios_taken(hedge) == [10_000, 10_000, 2000]


def test_set_says_how_to_give_count(run):
    assert "as a column of the policies" in run(count=2).refusal()


def test_one_policy_is_spoken_of_in_the_singular(tmp_path):
    POLICIES[:1].to_csv(path := tmp_path / "one.csv", index=False)
    values = [f"--set={label}={value}" for label, value in VALUE_ONLY.items()]
    outcome = xlva("run", "--policies", path, *values, "-o", tmp_path / "report.xlsx")
    assert outcome.out.count("1 row, 1 policy, funds") == 2
