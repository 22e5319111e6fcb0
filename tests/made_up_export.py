"""The tutorial's made-up in-force file: `python -m tests.made_up_export` writes it again."""

import csv
import datetime
import io
import random
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "docs" / "tutorial"
TODAY = datetime.date(2022, 1, 31)
POLICIES = 5000
HEADER = [
    *(
        "Cntr Nbr",
        "Plan Cd",
        "St",
        "Sex Cd",
        "DOB",
        "Jt Sex Cd",
        "Jt DOB",
        "Iss Dt",
        "Mat Dt",
        "WD Age",
    ),
    *("Sub EQ", "Sub INTL", "Sub BOND", "Acct Val", "Ben Base", "DB Amt"),
]


def _policy(number, draw):
    def between(low, high):
        return low + (high - low) * draw()

    def before(date, years):
        return date - datetime.timedelta(round(365.25 * years))

    plan = "LI5" if (kind := draw()) < 0.3 else "DBR" if kind < 0.55 else "AC10"
    duration = between(0.05, 9.5 if plan == "AC10" else 14)
    issue = before(TODAY, duration)
    issue = issue.replace(day=min(issue.day, 28))
    birth, sex = before(issue, between(52, 72)), 1 + (draw() < 0.5)
    is_joint = plan == "LI5" and draw() < 0.25
    premium = 1000 * round(25 * 12 ** draw() ** 1.5)
    fund = premium * (1.025**duration) * between(0.75, 1.2)
    equity, abroad = between(0.3, 0.7), between(0.0, 0.25) * (draw() < 0.7)
    held = [round(fund * share, 2) for share in (equity, abroad, 1 - equity - abroad)]
    base = {
        "LI5": max(premium * 1.05 ** min(int(duration), 6), fund * between(0.9, 1.05)),
        "DBR": max(premium, fund * between(0.9, 1.2)),
        "AC10": premium,
    }[plan]
    years = {"LI5": None, "DBR": 90 - issue.year + birth.year, "AC10": 10}[plan]
    dates = [birth, before(birth, between(-1, 5)) if is_joint else None, issue]
    dates.append(years and issue.replace(year=issue.year + years))
    born, partner, issued, matures = (f"{each:%m/%d/%Y}" if each else "" for each in dates)
    return [
        *(f"{100_003 + 7 * number:08}", plan, "A" if draw() < 0.99 else "T", sex, born),
        *(3 - sex if is_joint else "", partner, issued, matures or "12/31/9999"),
        65 + int(3 * draw()) * 5 if plan == "LI5" else "",
        *held,
        *(round(sum(held), 2), round(base, 2), premium if plan == "LI5" else None),
    ]


def export():
    draw = random.Random(2022).random  # the one method whose stream Python keeps
    rows = [_policy(number, draw) for number in range(POLICIES)]
    totals = [sum(row[column] or 0 for row in rows) for column in range(10, len(HEADER))]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(
        [["Variable annuity in-force extract (made up)"], [f"As at {TODAY:%m/%d/%Y}"], []]
    )
    writer.writerow(HEADER)
    for row in [*rows, [*[""] * 10, *totals]]:
        writer.writerow([*row[:10], *("" if each is None else f"{each:,.2f}" for each in row[10:])])
    return text.getvalue()


if __name__ == "__main__":
    (FOLDER / "inforce.csv").write_text(export(), encoding="utf-8", newline="\n")
