"""Gan and Valdez's (2017) 340 policies on their own scenarios. It needs their files."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from xlvapricing import udfs
from xlvapricing.inputs.files import import_file
from xlvapricing.inputs.files.scenarios import read_scenario_file
from xlvapricing.notes import collect_notes

FOLDER = Path(__file__).parents[3] / "shared" / "valuation_data" / "gan_valdez"
DELTAS = [f"Delta{number}" for number in range(1, 6)]


def life_table():
    rates = {
        sex: pd.read_csv(FOLDER / f"1996iam{sex}.csv", header=None, index_col=0)[1]
        for sex in ("male", "female")
    }
    return pd.DataFrame(rates).rename_axis("age").reset_index()


def policies():
    """As our reader gives them, but on their engine's clock."""
    table = import_file("policies", FOLDER / "x1.csv", {"funds": "keep"})
    table["term"] += 1 / 12
    table["duration"] -= 1 / 12
    retired = (table["age"] + table["term"]).to_numpy()
    table["annuity_rate"] = 1 / udfs.LIFE_ANNUITY(
        retired, life_table(), 0.05, table["sex"].to_numpy()
    )
    return table.assign(renewals=3, settle_after=30)


@cache
def results():
    """A row for each policy: their figures, and ours."""
    with collect_notes():
        table, scenarios = policies(), read_scenario_file(FOLDER / "scenarios", {})
        funds = pd.read_csv(FOLDER / "FundMap.csv")
        ours = udfs.VALUE_BOOK(table, scenarios, life_table(), None, None, None, funds)
    theirs = pd.read_csv(FOLDER / "x1.csv")[["recordID", "productType", "fmv", *DELTAS]]
    mended = pd.read_csv(FOLDER / "derived" / "x1_mended.csv", index_col="recordID")
    theirs = theirs.join(mended[["fmv_mended", "stderr_mended"]], on="recordID")
    deltas = ours.filter(regex="^delta_").set_axis([f"our_{name}" for name in DELTAS], axis=1)
    return pd.concat([theirs, table["fund"], ours[["net", "stderr"]], deltas], axis=1)


_WITHIN_YEAR = "Deaths within a year of age"
_MID_MONTH = "Deaths within a year of age, and within a month"
_GAPS = {
    **dict.fromkeys(("ABRP", "ABRU", "ABSU", "MBRP", "MBRU", "MBSU"), _WITHIN_YEAR),
    **dict.fromkeys(("WBRP", "WBRU"), _WITHIN_YEAR),
    **dict.fromkeys(("DBAB", "DBMB", "DBRP", "DBRU", "DBSU"), _MID_MONTH),
    **dict.fromkeys(("IBRP", "IBRU"), "The annuity"),
    **dict.fromkeys(("IBSU", "DBIB"), "The ratchet at maturity; the annuity"),
    "WBSU": "A `gmwb`'s ratchet",
    "DBWB": "A `gmwb`'s ratchet; the death benefit beside a `gmwb`",
}
SLIPS = ("DBRU", "DBSU", "IBSU", "DBWB", "WBRP", "WBRU", "WBSU")
HEADING = "## Gan and Valdez's book"
_METHOD = f"""{HEADING}

340 policies of Gan and Valdez (2017), in ten funds over five indices, on their own 1,000 scenarios and the
1996 IAM table. Their engine runs a month longer than the dates say and counts anniversaries a month later, so
here `term` is a month longer and `duration` a month shorter. A `gmab` renews until `settle_after` 30, and a
`gmib`'s `annuity_rate` is priced at 5% on their table. "Mended" is computed by their rules without three
slips: DBRU and DBSU pay no death benefit, IBSU is charged a year's fund fees every month, and the withdrawal
benefits count part of a withdrawal twice. The published deltas of those types have the slips, so are not
compared.

Gaps are shares of the funds. The tests hold each policy of MBRP, MBRU, MBSU, DBRP and DBMB, and each of its
five deltas, to 0.05%.

| Type | Published | Mended | Ours | Gap | Worst policy | Worst delta by index | Cause |
| --- | --- | --- | --- | --- | --- | --- | --- |"""
_CAUSES = """
A plain projection by their rules gives the mended values. With the rules below changed to ours, it gives our
value for every type, to 0.02% of its funds.

| Cause | Their rule | Ours |
| --- | --- | --- |
| Deaths within a year of age | Spread evenly | At a constant force |
| Deaths within a month | Paid at its end, after that day's fee, roll-up and ratchet | Paid at its middle |
| The annuity | Each forward rate is used as if it were a zero rate | Priced on the curve |
| The ratchet at maturity | A `gmib` steps up on its last day | None at maturity |
| A `gmwb`'s ratchet | Before the withdrawal; the balance stays | After it; the balance rises too |
| The death benefit beside a `gmwb` | The balance | Its own base, which ratchets and falls by withdrawals |
"""


def by_type():
    rows = results()
    gaps = np.abs(rows[[f"our_{name}" for name in DELTAS]].to_numpy() - rows[DELTAS].to_numpy())
    size = rows["fund"].where(rows["fund"] > 0)  # one has been emptied
    rows = rows.assign(
        gap=abs(rows["net"] - rows["fmv_mended"]) / size, delta_gap=gaps.max(axis=1) / size
    )
    totals = dict.fromkeys(["fund", "fmv", "fmv_mended", "net"], "sum")
    return rows.groupby("productType").agg(totals | {"gap": "max", "delta_gap": "max"})


def section():
    lines = [_METHOD]
    for row in by_type().itertuples():
        slips, total = row.Index in SLIPS, (row.net - row.fmv_mended) / row.fund
        cells = (
            row.Index,
            f"{row.fmv:,.0f}",
            f"{row.fmv_mended:,.0f}" if slips else "the same",
            f"{row.net:,.0f}",
            f"{total:+.3%}",
            f"{row.gap:.3%}",
            "" if slips else f"{row.delta_gap:.3%}",
            _GAPS[row.Index],
        )
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join([*lines, _CAUSES])
