import numpy as np
import pandas as pd
import pytest

from tests.cli.running import named_table, xlva
from tests.published import gan_valdez
from tests.published.__main__ import PAGE
from tests.published.gan_valdez import FOLDER

pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="their files are not in ../shared")


def test_each_policy_and_its_deltas_by_index_agree_with_the_published_ones():
    table = gan_valdez.by_type().loc[["MBRP", "MBRU", "MBSU", "DBRP", "DBMB"]]
    np.testing.assert_allclose(table["fmv"], table["fmv_mended"], rtol=1e-7)
    assert table["gap"].max() < 0.0005
    assert table["delta_gap"].max() < 0.0005


def test_standard_errors_are_those_of_independent_scenarios():
    rows = gan_valdez.results().query("productType == 'MBRP'")
    np.testing.assert_allclose(rows["stderr"], rows["stderr_mended"], rtol=2e-3)


def test_the_validation_page_has_these_figures():
    assert gan_valdez.section() in PAGE.read_text(encoding="utf-8")


def survival(q, age, times, ours):
    def alive(ages):
        whole = np.minimum(ages.astype(int), q.index[-1])
        part, rate = np.minimum(ages - whole, 1), q[whole].to_numpy()
        before = (1 - q).cumprod().shift(fill_value=1)[whole].to_numpy()
        return before * ((1 - rate) ** part if ours else 1 - part * rate)

    return alive(age + times) / alive(np.array([age]))


def plain_value(policy, growths, forwards, q, ours):
    """By their mended rules; or with those that the validation page lists changed to ours."""
    kind, months = policy["productType"], policy["months"]
    has = {kind[:2], kind[2:]}
    ratchets, last = not has & {"RP", "RU"}, 359 if "AB" in has else min(months, 359)
    funds = policy.filter(like="FundValue").to_numpy(float)[:, None] + np.zeros(growths.shape[2])
    kept = 1 - policy.filter(like="FundFee").to_numpy(float)[:, None] / 12
    base, death_base, balance = (
        policy[name] + 0 * funds[0] for name in ("gbAmt", "gbAmt", "gmwbBalance")
    )
    alive, discount = (
        survival(q, policy["age"], np.arange(362) / 12, ours),
        np.exp(-forwards.cumsum() / 12),
    )
    value = 0.0
    for step in range(last + 1):
        opening, death_before = funds.sum(axis=0), death_base
        funds = funds * growths[step] * kept
        fund = grown = funds.sum(axis=0)
        paid = withdrawn = 0 * fund
        if (policy["elapsed"] + step) % 12 == 0:
            paid, fund = (
                -policy["riderFee"] * fund,
                fund * (1 - policy["riderFee"] - policy["baseFee"]),
            )
            base, death_base = (
                each * (1 + policy["rollUpRate"] * ("RU" in has)) for each in (base, death_base)
            )
            if ratchets and not ours:
                base = death_base = np.maximum(base, fund)
            if "WB" in has:
                withdrawn = np.minimum(base * policy["wbWithdrawalRate"], balance)
                paid, balance = paid + np.maximum(withdrawn - fund, 0), balance - withdrawn
                fund, death_base = (
                    np.maximum(fund - withdrawn, 0),
                    np.maximum(death_base - withdrawn, 0),
                )
            if ratchets and ours and step < last:
                base, death_base, balance = (
                    np.maximum(each, fund) for each in (base, death_base, balance)
                )
        if "DB" in has:
            claim = np.maximum(death_base - fund, 0)
            if ours:
                claim = np.maximum(death_before - [opening, grown], 0).mean(axis=0)
            elif "WB" in has:
                claim = np.maximum(
                    balance
                    - fund
                    + withdrawn
                    - np.minimum(
                        withdrawn,
                        grown * (withdrawn > 0) * (1 - policy["riderFee"] - policy["baseFee"]),
                    ),
                    0,
                )
            value += (alive[step] - alive[step + 1]) * discount[step] * claim.mean()
        renews = (
            "AB" in has and step >= months and (step - months) % (months + policy["elapsed"]) == 0
        )
        if renews or step == last:
            owed = balance if "WB" in has else base * bool(has & {"MB", "AB"})
            if "IB" in has:
                years = np.arange(100)
                living = survival(q, policy["age"] + (step + 1) / 12, years, ours)
                rates = forwards[np.minimum(step + 12 * years, 359)]
                curve = (
                    np.append(0, np.append(forwards, [forwards[-1]] * 1200)[step + 1 :].cumsum())[
                        12 * years
                    ]
                    / 12
                )
                owed = (
                    base
                    * (living @ np.exp(-curve if ours else -rates * years))
                    / (living @ np.exp(-0.05 * years))
                )
            paid, fund = paid + np.maximum(owed - fund, 0), np.maximum(owed, fund)
            base, death_base = fund, death_base if ours else fund
            death_base = np.maximum(death_base, fund) if ratchets else death_base
        value += alive[step + 1] * discount[step] * paid.mean()
        funds = funds * fund / np.maximum(grown, 1e-200)
    return value


@pytest.mark.parametrize("ours", [False, True], ids=["their rules", "our rules"])
def test_the_rules_on_the_validation_page_explain_every_gap(ours):
    names = pd.read_csv(FOLDER / "scenarios" / "indexMap.csv")["indexFile"]
    indices = np.array(
        [pd.read_csv(FOLDER / "scenarios" / f"{name}.gz", header=None) for name in names]
    )
    weights = pd.read_csv(FOLDER / "FundMap.csv", index_col=0).to_numpy()
    growths = np.einsum("fi,ist->tfs", weights, indices[:, :, 1:], order="C")
    forwards = np.loadtxt(FOLDER / "scenarios" / "ForwardCurve.csv", skiprows=2)
    policies, table = pd.read_csv(FOLDER / "x1.csv"), gan_valdez.life_table().set_index("age")
    today = policies["currentDate"]
    policies["months"] = ((policies["matDate"] - today) / 30.4375).round().astype(int)
    policies["elapsed"] = ((today - policies["issueDate"]) / 30.4375).round().astype(int)
    sexes, results = {"M": table["male"], "F": table["female"]}, gan_valdez.results()
    results["plain"] = [
        plain_value(policy, growths, forwards, sexes[policy["gender"]], ours)
        for _, policy in policies.iterrows()
    ]
    totals = results.groupby("productType").sum()
    gaps = (totals["plain"] - totals["net" if ours else "fmv_mended"]) / totals["fund"]
    assert gaps.abs().max() < 0.0002, gaps


def test_their_files_go_through_the_command_with_ten_funds(tmp_path):
    files = {"policies": "x1.csv", "funds": "FundMap.csv", "scenarios": "scenarios"}
    options = [f"--{option}={FOLDER / name}" for option, name in files.items()]
    options += ["-o", tmp_path / "report.xlsx", "--json"]
    assert "settle_after 30" in xlva("run", *options).refusal(tmp_path)
    result = xlva("run", *options, settle_after=30).json
    assert result["model"] == {"model": "supplied", "scenarios": 1000}
    assert not any("martingale" in text for text in result["notes"])
    held = named_table(tmp_path / "report.xlsx", "delta_by_index").set_index("Index")["Funds"]
    amounts = pd.read_csv(FOLDER / "x1.csv").filter(like="FundValue").sum().to_numpy()
    np.testing.assert_allclose(held[:5], amounts @ pd.read_csv(FOLDER / "FundMap.csv", index_col=0))
