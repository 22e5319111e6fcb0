"""Which column of a policy file is which. What is in doubt becomes a question, never a guess."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.products import product_bits
from xlvapricing.inputs.arguments.funds import HOLDING, OWN_FEE
from xlvapricing.inputs.arguments.lifetimes import DATES, STANDS_FOR
from xlvapricing.inputs.arguments.policy_labels import slip_for
from xlvapricing.inputs.arguments.terms import PLAN, GivenTerms, plan_key
from xlvapricing.inputs.cells.dates import is_date
from xlvapricing.inputs.cells.selection import listing
from xlvapricing.inputs.cells.values import to_label
from xlvapricing.inputs.cells.vocabulary import squash
from xlvapricing.inputs.files.detect.source_table import Column, SourceTable, as_number, as_text
from xlvapricing.inputs.files.layouts.policies.headings import (
    STATUS,
    Reading,
    is_amount,
    read_headings,
    unit_stated,
)
from xlvapricing.inputs.files.layouts.policies.mapping import (
    IGNORE,
    OPEN,
    Entry,
    NotUnderstoodError,
    check_unit,
    draft_of,
    heading_key,
)

_NEEDED = ("fund", "guarantee", "age")
_SCALED_TITLE = re.compile(r"(?<!\d)(?<!\d[ ,.'’])000s?\b|\b(thousands|millions|cents)\b", re.I)
_OF_AN_END = re.compile(r"term|matur|expir|\bend|ablauf|laufzeit", re.I)
_MOST_CODES = 200


@dataclass(frozen=True)
class Setting:
    """What is known besides the file."""

    mapping: Mapping[str, Entry] = field(default_factory=dict)
    terms: GivenTerms = field(default_factory=GivenTerms)
    fund_names: Collection[str] | None = None
    """Of the funds and indices that can be held, if those are known."""


def is_product(text: str) -> bool:
    try:
        return bool(product_bits(text))
    except InputError:
        return False


class Columns:
    """An entry for each column. Its label is blank if it is not used, or is `taken` by a known layout."""

    def __init__(self, table: SourceTable, setting: Setting) -> None:
        self.table, self.setting = table, setting
        self.entries = {column: Entry(self._name(column)) for column in table.columns}
        self.chosen: set[Column] = set()
        """Those whose label the user gave."""
        self.taken: set[Column] = set()
        self.questions: list[str] = []
        self.distinct = cache(
            lambda column: list(dict.fromkeys(map(as_text, table.each_cell(column))))
        )
        self._apply_mapping()

    def _name(self, column: Column) -> str:
        """Its number, if its heading does not tell it from the others."""
        same = [
            each
            for each in self.table.columns
            if heading_key(each.name) == heading_key(column.name)
        ]
        return column.name if column.headings and len(same) == 1 else str(column.index + 1)

    def _apply_mapping(self) -> None:
        selection, columns = self.table.selection, self.table.columns
        for key, given in self.setting.mapping.items():
            searches = (
                [
                    c
                    for c in columns
                    if key in (heading_key(c.name), heading_key(" ".join(c.headings)))
                ],
                [c for c in columns if squash(c.name) == squash(key)],
                [c for c in columns if str(c.index + 1) == key],
            )
            found = next(filter(None, searches), [])
            if len(found) > 1 and given.label != IGNORE:
                numbers = listing(each.index + 1 for each in found)
                self.ask(
                    f"the mapping names {given.column}, which heads columns {numbers}. Give its number."
                )
            elif not found and given.label != IGNORE:
                self.ask(f"the mapping names a column {given.column}, which the file lacks.")
            for column in found:
                self.entries[column] = replace(
                    given, column=self._name(column), codes=dict(given.codes)
                )
                self.chosen |= {column} if given.label else set()
        for column in (each for each in columns if each.rank < 0 and each.role):
            self.entries[column].label = column.role or ""
            self.chosen.add(column)
        for column in self.chosen:
            entry = self.entries[column]
            check_unit(entry, entry.label, selection.where)
            entry.unit = entry.unit or unit_stated(column.headings, entry.label)

    def ask(self, question: str, *about: Column, remark: str = "") -> None:
        self.questions.append(question)
        for column in about:
            self.entries[column].label, self.entries[column].remark = OPEN, remark

    def of(self, *labels: str) -> list[Column]:
        return [column for column, entry in self.entries.items() if entry.label in labels]

    def texts(self, column: Column) -> list[str]:
        """Its distinct texts that are not blank, with codes translated."""
        meanings = self.entries[column].meanings(self.distinct(column))
        return list(filter(None, (meanings.get(text, text) for text in self.distinct(column))))

    def ask_for_codes(self, column: Column, unknown: Collection[str], choices: str) -> None:
        """Put them in the draft. Asking is left to the caller."""
        entry = self.entries[column]
        meanings, unknown = entry.meanings(self.distinct(column)), set(unknown)
        codes = [text for text in self.distinct(column) if meanings.get(text, text) in unknown]
        for code in codes[:_MOST_CODES]:
            entry.codes = {
                k: v for k, v in entry.codes.items() if not Entry("", codes={k: v}).meanings([code])
            }
            entry.codes[code] = OPEN
        entry.remark = f"Say what each code means: {choices}"

    def failure(self, message: str | None = None) -> NotUnderstoodError:
        for column, entry in self.entries.items():
            examples = ", ".join([text[:20] for text in self.distinct(column) if text][:3])
            if not entry.label and column not in self.taken:
                entry.label, entry.remark = IGNORE, "Not recognised."
            entry.remark = f"{entry.remark} It holds: {examples or 'nothing'}".strip()
        listed = {c: entry for c, entry in self.entries.items() if c not in self.taken}
        where, questions = self.table.selection.where, self.questions
        lead = f"{where}: " if len(questions) == 1 else f"{where} is not understood:\n  "
        return NotUnderstoodError(message or lead + "\n  ".join(questions), draft_of(listed))

    def settle(self, given: Collection[str]) -> None:
        """`given` are the labels that a known layout has filled."""
        self._read_headings()
        self._sort_products_and_plans(given)
        self._drop_idle_dates(given)
        for label in dict.fromkeys(entry.label for entry in self.entries.values()):
            if label not in ("", IGNORE, OPEN):
                self._keep_one(label)
        self._ask_about_premium()
        self._ask_about_term()
        self._ask_about_scale()
        self._ask_about_the_rest(given)
        if self.questions:
            raise self.failure()

    def _read_headings(self) -> None:
        for column, entry in self.entries.items():
            reading = read_headings(column.headings) or read_headings(
                column.groups[:1] * (not column.headings)
            )
            if column in self.chosen or column in self.taken:
                continue
            if (
                reading is None and column.role and column.groups
            ):  # the row above completes its heading
                reading = read_headings((column.groups[0], *column.headings))
            own = to_label(column.name)
            if own.startswith(HOLDING) and own.removeprefix(HOLDING) in (
                self.setting.fund_names or ()
            ):
                reading = Reading(own)
            if reading is None or any(self.entries[c].label == reading.label for c in self.chosen):
                continue
            label, texts = reading.label, self.texts(column)
            if label.startswith((HOLDING, OWN_FEE)) and all(as_number(t) is None for t in texts):
                continue
            if squash(column.name) == "maturity" and texts and all(map(is_date, texts[:50])):
                label = "maturity_date"
            if reading.doubt and texts and label != STATUS:
                self.ask(
                    f"{column.name} looks like {label}, but we do not know what '{reading.doubt}' "
                    "does to it. Give its label and unit in a mapping, or ignore it there.",
                    column,
                    remark=f"Is it {label}, and in what unit? Else write {IGNORE}.",
                )
            elif label == STATUS and not entry.codes:
                if len(texts) > 1:
                    self.table.selection.note(
                        f"every row is valued, whatever its {column.name}: {listing(texts[:8])}. To "
                        "leave some out, give that column the label status in a mapping."
                    )
            elif not reading.doubt:
                check_unit(entry, label, self.table.selection.where)
                entry.label, entry.unit = label, entry.unit or reading.unit

    def _plans_in(self, column: Column) -> int:
        return sum(
            plan_key(text.lstrip("#")) in self.setting.terms.plans for text in self.texts(column)
        )

    def _holds_products(self, column: Column) -> bool:
        return bool(self.texts(column)) and all(map(is_product, self.texts(column)))

    def _sort_products_and_plans(self, given: Collection[str]) -> None:
        """By what they hold, as either may be headed Product."""
        both = self.of("product", PLAN)
        has_product = "product" in {*self.setting.terms.labels, *given}
        has_product |= any(map(self._holds_products, both))
        for column in (each for each in both if each not in self.chosen):
            entry, texts, plans = self.entries[column], self.texts(column), self._plans_in(column)
            has_riders = any(map(is_product, texts))
            if plans and (plans == len(texts) or not has_riders):
                entry.label = PLAN
            elif entry.label == PLAN and self._holds_products(column) and not self.of("product"):
                entry.label = "product"
            elif entry.label == "product" and texts and not has_riders and has_product:
                entry.label = PLAN
        columns = self.of(PLAN)
        named = [c for c in columns if c in self.chosen] or list(filter(self._plans_in, columns))
        kept = named or sorted(columns, key=lambda column: (column.role != PLAN, column.rank))[:1]
        for column in set(columns).difference(kept):
            self.entries[column].label = ""

    def _drop_idle_dates(self, given: Collection[str]) -> None:
        """Without a valuation date, a date beside its own number can neither serve nor be checked."""
        if (
            self.of("valuation_date")
            or self.setting.terms.valuation_date
            or "valuation_date" in given
        ):
            return
        for label in (each for each in DATES if each in STANDS_FOR):
            numbers = self.of(STANDS_FOR[label])
            if STANDS_FOR[label] in given or any("" not in self.distinct(c) for c in numbers):
                for column in set(self.of(label)) - self.chosen:
                    self.entries[column].label = ""

    def _keep_one(self, label: str) -> None:
        first, *others = sorted(self.of(label), key=lambda c: (not self.texts(c), c.rank))
        if first not in self.chosen:
            for column in list(others):
                is_same = self.entries[column].unit == self.entries[first].unit and (
                    self.table.cells(column) == self.table.cells(first)
                )
                if (
                    is_same
                    or not self.texts(column)
                    or (label == "id" and column.rank > first.rank)
                ):
                    self.entries[column].label = ""
                    others.remove(column)
        if others:
            rivals = sorted([first, *others], key=lambda column: column.index)
            names = " and ".join(f"{each.index + 1} ({each.name})" for each in rivals)
            self.ask(
                f"columns {names} could {'all' if others[1:] else 'both'} be {label}. Choose one in a "
                f"mapping, or by its heading or number: {self.table.selection.option(f'{label}_column')}",
                *rivals,
                remark=f"Which is {label}? For the others, write {IGNORE}.",
            )

    def _sizes(self, column: Column) -> float:
        sizes = [abs(n) for n in map(as_number, self.texts(column)[:1000]) if n]
        return float(np.median(sizes)) if sizes else 0.0

    def _ask_about_premium(self) -> None:
        selection = self.table.selection
        for column in self.of("premium"):
            kind = selection.settle("premium", ("single", "yearly"))
            if kind == "single":
                self.entries[column].label = ""
                selection.note(f"{column.name} is a single premium, which the fund holds already.")
            is_plain = squash(re.sub(r"[(\[].*", "", column.name)) == "premium"
            is_said = re.search(r"ann|year|month|\bp\W?[am]\b", column.name, re.I) or not is_plain
            if kind or is_said or column in self.chosen or column.name == "premium":
                continue
            is_ours = all(to_label(c.name) == e.label for c, e in self.entries.items() if e.label)
            funds = max(map(self._sizes, self.of("fund")), default=0.0)
            if self._sizes(column) > 0.5 * funds * is_ours:
                self.ask(
                    f"is {column.name} a single premium, which the fund holds already, or is it paid "
                    f"yearly? Say which: {selection.option('premium', 'single')} or "
                    f"{selection.option('premium', 'yearly')}",
                    column,
                    remark=f"Write premium if it is paid each year, and {IGNORE} if it is single.",
                )

    def _ask_about_term(self) -> None:
        """Whole terms beside issue dates are as likely to count from issue."""
        for column in self.of("term"):
            is_plain = (
                squash(column.name) in ("term", "termyears", "laufzeit") and column.name != "term"
            )
            if column in self.chosen or not is_plain or self.of("maturity_date", "original_term"):
                continue
            numbers = map(as_number, self.texts(column))
            if self.of("issue_date") and all(each is None or each.is_integer() for each in numbers):
                option = self.table.selection.option
                self.ask(
                    f"does {column.name} count from today or from the issue date? Say which: "
                    f"{option('term_column', column.name)} or {option('original_term_column', column.name)}",
                    column,
                    remark="Write term if it counts from today, and original_term if from issue.",
                )

    def _ask_about_scale(self) -> None:
        amounts = [
            c for c, entry in self.entries.items() if is_amount(entry.label) and not entry.unit
        ]
        lines = [*self.table.title, *(group for column in amounts for group in column.groups)]
        line = next(filter(_SCALED_TITLE.search, lines), None)
        if line and amounts:
            self.ask(
                f"it says '{line[:60]}' above its header. Give the unit of "
                f"{listing(column.name for column in amounts)} in a mapping."
            )
            for column in amounts:
                self.entries[column].unit = OPEN
                self.entries[column].remark = "Give its unit: whole, cents, thousands or millions."

    def _ask_about_the_rest(self, given: Collection[str]) -> None:
        labels = {*given, *(entry.label for entry in self.entries.values())}
        present = labels | {STANDS_FOR[label] for label in labels & STANDS_FOR.keys()}
        unused = [c for c in self.of("") if c not in self.taken]
        for column in unused:
            heading = to_label(column.name)
            meant = (
                None
                if read_headings(column.headings)
                else slip_for(heading, self.texts(column), labels)
            )
            # Country and Account are words of their own, not slips for count.
            if meant and not re.fullmatch(rf"[a-z]*{meant}[a-z]*", heading):
                self.ask(
                    f"it has a column '{column.name}', which is not one of its labels. If it means "
                    f"'{meant}', write that, or say so in a mapping; if not, ignore it there.",
                    column,
                    remark=f"Is it {meant}? Else write {IGNORE}.",
                )
        if OPEN in labels:  # the answer may fill what is lacking
            return
        held = {label.removeprefix(HOLDING) for label in labels if label.startswith(HOLDING)}
        names, is_summed = self.setting.fund_names, self.table.selection.peek("funds") == "sum"
        if held and (
            names is None
            or is_summed
            or held <= set(names)
            or self.chosen.intersection(self.of(*(HOLDING + n for n in held)))
        ):
            present.add("fund")
        lacking = [label for label in _NEEDED if label not in present]
        products = [text for column in self.of("product") for text in self.texts(column)]
        may_end = any(_OF_AN_END.search(column.name) for column in unused) or any(
            is_product(text) and not re.search("glwb|gmdb", text, re.I) for text in products
        )
        lacking += ["term"] * ("term" not in present and may_end)
        self.questions += [str(self.table.lacks(k)).partition(": ")[2] for k in lacking[:1]]
        self.questions += [f"no column is headed as {label}." for label in lacking[1:]]
        for column in unused if lacking else ():
            self.entries[column].label = IGNORE
            self.entries[column].remark = f"Not recognised. Is it {' or '.join(lacking)}?"
