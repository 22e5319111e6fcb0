"""A user's mapping of an export: which column is which, its unit, and what its codes mean."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from xlvapricing.errors import InputError, suggest
from xlvapricing.guarantees.contracts.terms import TERMS
from xlvapricing.inputs.arguments.funds import HOLDING, OWN_FEE
from xlvapricing.inputs.arguments.policy_labels import POLICY_COLUMNS
from xlvapricing.inputs.cells.tables import Table, has_rows
from xlvapricing.inputs.cells.values import is_empty, refuse_error, to_label
from xlvapricing.inputs.files.detect.source_table import as_text
from xlvapricing.inputs.files.layouts.policies.headings import STATUS, units_of
from xlvapricing.output import from_csv_text

COLUMNS = ("column", "label", "unit", "code", "meaning", "remark")
IGNORE, OPEN, BLANK = "ignore", "?", "(blank)"
KEEP, LEAVE_OUT = "in_force", "leave_out"
_LABELS = (*POLICY_COLUMNS, IGNORE, STATUS, *TERMS)


class NotUnderstoodError(InputError):
    """It carries a draft of the mapping that would settle it."""

    def __init__(self, message: str, draft: pd.DataFrame) -> None:
        super().__init__(message)
        self.draft = draft


@dataclass
class Entry:
    """What is said of one column."""

    column: str
    label: str = ""
    unit: str = ""
    codes: dict[str, str] = field(default_factory=dict)
    """By the code as it was written."""
    remark: str = ""

    def meanings(self, texts: Iterable[str]) -> dict[str, str]:
        """Of those texts that are among the codes."""
        known = {_code_key(code): meaning for code, meaning in self.codes.items()}
        return {text: known[key] for text in texts if (key := _code_key(text)) in known}

    def set_code(self, code: str, meaning: str) -> None:
        others = {k: v for k, v in self.codes.items() if _code_key(k) != _code_key(code)}
        self.codes = others | {code or BLANK: meaning}


def _code_key(text: str) -> str:
    """A sheet drops the zeros of the code 01."""
    return re.sub(r"^0*(\d+)(\.0+)?$", r"\1", heading_key(text or BLANK))


def heading_key(heading: Any) -> str:
    return " ".join(as_text(heading).casefold().split())


def _text(cell: Any, where: str) -> str:
    refuse_error(cell, where)
    return "" if is_empty(cell) else from_csv_text(as_text(cell))


def _refusal(entry: Entry, label: str, unit: str, code: str, meaning: str) -> str:
    if OPEN in (label, unit, meaning):
        return f"{entry.column} still has a {OPEN} for you to replace."
    if label and label not in _LABELS and not label.startswith((HOLDING, OWN_FEE)):
        return f"label is '{label}'. {suggest(label, _LABELS)}"
    for name, new in (("label", label), ("unit", unit)):
        if new and getattr(entry, name) not in ("", new):
            return f"{entry.column} has another {name} in an earlier row."
    if code and entry.meanings([code]):
        return f"the code {code} of {entry.column} is in an earlier row too."
    return "it has a meaning, but no code." * bool(meaning and not code)


def read_mapping(value: Any, where: str = "mapping") -> dict[str, Entry]:
    """By `heading_key`. A column has a row for its label and unit, and one for each code."""
    if not has_rows(value):
        return {}
    table, entries = Table(value, where), dict[str, Entry]()
    table.one_of("column")
    texts = [
        table.each(k, _text, object) if k in table else [""] * len(table) for k in COLUMNS[:-1]
    ]
    remarks = [label for label in table.columns if label.startswith(COLUMNS[-1])]
    table.finish([*COLUMNS[:-1], *remarks], mention_unused=True)
    name = ""
    for row, (column, label, unit, code, meaning) in enumerate(zip(*texts, strict=True)):
        name = column or name * bool(code)  # codes may be listed under their column's one mention
        entry = entries.setdefault(heading_key(name), Entry(name))
        label, unit = to_label(label), to_label(unit)
        if problem := _refusal(entry, label, unit, code, meaning) if name else "column is blank.":
            table.problems.add_row(row, problem)
        entry.label, entry.unit = entry.label or label, entry.unit or unit
        if code:
            entry.codes[code] = meaning
    table.finish()
    for entry in entries.values():
        if entry.label:
            check_unit(entry, entry.label, where)
    return entries


def check_unit(entry: Entry, label: str, where: str) -> None:
    if entry.unit and label != IGNORE and entry.unit not in (units := units_of(label)):
        advice = suggest(entry.unit, units) if units else "Leave it blank."
        raise InputError(
            f"{where}: {entry.column} is {label}, which has no unit '{entry.unit}'. {advice}"
        )


def draft_of(entries: Mapping[Any, Entry]) -> pd.DataFrame:
    rows = []
    for entry in entries.values():
        rows.append((entry.column, entry.label, entry.unit, "", "", entry.remark))
        rows += [(entry.column, "", "", *pair, "") for pair in entry.codes.items()]
    return pd.DataFrame(rows, columns=COLUMNS)
