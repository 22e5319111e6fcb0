"""A policy file's columns: what is known of each, the open questions, and a draft from both."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import islice

from xlvapricing.inputs.arguments.terms import GivenTerms
from xlvapricing.inputs.cells.vocabulary import squash
from xlvapricing.inputs.files.detect.source_table import Column, SourceTable, as_text
from xlvapricing.inputs.files.layouts.policies.headings import unit_stated
from xlvapricing.inputs.files.layouts.policies.mapping import (
    IGNORE,
    OPEN,
    Entry,
    NotUnderstoodError,
    check_unit,
    draft_of,
    heading_key,
)

_SAMPLE, _MOST_CODES = 5000, 200


@dataclass(frozen=True)
class Setting:
    """What is known besides the file."""

    mapping: Mapping[str, Entry] = field(default_factory=dict)
    terms: GivenTerms = field(default_factory=GivenTerms)
    fund_names: Collection[str] | None = None
    """Of the funds and indices that can be held, if those are known."""


class Columns:
    """An entry for each column. Its label is blank if it is not used, or is `taken` by a known layout."""

    def __init__(self, table: SourceTable, setting: Setting) -> None:
        self.table, self.setting = table, setting
        self.entries = {column: Entry(self._name(column)) for column in table.columns}
        self.chosen: set[Column] = set()
        """Those whose label the user gave."""
        self.with_own_unit: set[Column] = set()
        self.taken: set[Column] = set()
        self.is_dated = False
        """Whether a valuation date is known."""
        self.questions: list[str] = []
        self._sample = cache(self._first_texts)
        self._apply_mapping()

    def _first_texts(self, column: Column) -> list[str]:
        filled = filter(None, map(as_text, self.table.each_cell(column)))
        return list(dict.fromkeys(islice(filled, _SAMPLE)))

    def _name(self, column: Column) -> str:
        """Such as `Value #2` for the second of that heading, which a new column does not shift."""
        key = heading_key(column.name)
        same = [each for each in self.table.columns if heading_key(each.name) == key]
        if not column.headings:
            return str(column.index + 1)
        return column.name if len(same) == 1 else f"{column.name} #{same.index(column) + 1}"

    def _named(self, key: str) -> list[Column]:
        columns = self.table.columns
        searches = (
            [c for c in columns if key == heading_key(self.entries[c].column)],
            [c for c in columns if key in map(heading_key, (c.name, " ".join(c.headings)))],
            [c for c in columns if squash(c.name) == squash(key)],
            [c for c in columns if str(c.index + 1) == key],
        )
        return next(filter(None, searches), [])

    def _apply_mapping(self) -> None:
        selection = self.table.selection
        for key, given in self.setting.mapping.items():
            found = self._named(key)
            if len(found) != 1 and given.label != IGNORE:
                self.ask(
                    f"the mapping names {given.column}, which heads several columns. Write "
                    f"{given.column} #1 for the first, and so on."
                    if found
                    else f"the mapping names a column {given.column}, which the file lacks."
                )
            for column in found:
                name = self.entries[column].column
                self.entries[column] = replace(given, column=name, codes=dict(given.codes))
                self.chosen |= {column} if given.label else set()
                self.with_own_unit |= {column} if given.unit else set()
                if key.isdecimal() and column.headings and key != heading_key(column.name):
                    selection.note(f"the mapping's column {key} is {name}.")
        for column in (each for each in self.table.columns if each.rank < 0 and each.role):
            self.entries[column].label = column.role or ""
            self.chosen.add(column)
        for column in self.chosen:
            entry = self.entries[column]
            check_unit(entry, entry.label, selection.where)
            entry.unit = entry.unit or unit_stated(column.headings, entry.label)

    def take(self, columns: Iterable[Column]) -> None:
        """For a known layout, which reads them in its own way."""
        for column in columns:
            entry = self.entries[column]
            if column in self.with_own_unit or entry.codes:
                raise self.table.selection.error(
                    f"its layout is one that we know, so {column.name} takes no unit or codes."
                )
            entry.label = ""
            self.taken.add(column)

    def of(self, *labels: str) -> list[Column]:
        return [column for column, entry in self.entries.items() if entry.label in labels]

    @property
    def unused(self) -> list[Column]:
        return [column for column in self.of("") if column not in self.taken]

    def texts(self, column: Column) -> list[str]:
        """The distinct texts among its first filled cells, with codes translated."""
        meanings = self.entries[column].meanings(self._sample(column))
        return list(filter(None, (meanings.get(text, text) for text in self._sample(column))))

    def ask(self, question: str, *about: Column, remark: str = "") -> None:
        self.questions.append(question)
        for column in about:
            self.entries[column].label, self.entries[column].remark = OPEN, remark

    def ask_for_units(self, question: str, about: Iterable[Column], remark: str) -> None:
        self.questions.append(question)
        for column in about:
            self.entries[column].unit, self.entries[column].remark = OPEN, remark

    def leave_open(self, column: Column, codes: Collection[str], choices: str) -> None:
        """Put those codes in the draft. Asking is left to the caller."""
        entry = self.entries[column]
        for code in islice(codes, _MOST_CODES):
            entry.set_code(code, OPEN)
        entry.remark = f"Say what each code means: {choices}"

    def failure(self, message: str | None = None) -> NotUnderstoodError:
        for column in self.unused:
            entry = self.entries[column]
            entry.label, entry.remark = IGNORE, entry.remark or "Not used."
        for column, entry in self.entries.items():
            examples = ", ".join(text[:20] for text in self._sample(column)[:3])
            entry.remark = f"{entry.remark} It holds: {examples or 'nothing'}".strip()
        listed = {c: entry for c, entry in self.entries.items() if c not in self.taken}
        where, questions = self.table.selection.where, self.questions
        lead = f"{where}: " if len(questions) == 1 else f"{where} is not understood:\n  "
        return NotUnderstoodError(message or lead + "\n  ".join(questions), draft_of(listed))
