"""Giving each column of a policy file the label that its heading and its content show."""

from collections.abc import Collection

from xlvapricing.guarantees.contracts.products import is_product
from xlvapricing.inputs.arguments.funds import HOLDING, OWN_FEE
from xlvapricing.inputs.arguments.lifetimes import DATES, STANDS_FOR
from xlvapricing.inputs.arguments.terms import PLAN, plan_key
from xlvapricing.inputs.cells.dates import is_date
from xlvapricing.inputs.cells.values import to_label
from xlvapricing.inputs.cells.vocabulary import squash
from xlvapricing.inputs.files.detect.source_table import Column, as_number, as_text
from xlvapricing.inputs.files.layouts.policies.columns import Columns
from xlvapricing.inputs.files.layouts.policies.headings import STATUS, Reading, read_headings
from xlvapricing.inputs.files.layouts.policies.mapping import IGNORE, OPEN, check_unit


def _reading(columns: Columns, column: Column) -> Reading | None:
    own, texts = to_label(column.name), columns.texts(column)
    if own.startswith(HOLDING) and own.removeprefix(HOLDING) in (columns.setting.fund_names or ()):
        return Reading(own)
    if squash(own) == "maturity" and texts and all(map(is_date, texts[:50])):
        return Reading("maturity_date")
    reading = read_headings(column.headings)
    if reading is None and column.role and column.groups:  # the row above completes its heading
        reading = read_headings((column.groups[0], *column.headings))
    is_held = reading is not None and reading.label.startswith((HOLDING, OWN_FEE))
    return None if is_held and all(as_number(text) is None for text in texts) else reading


def label_by_headings(columns: Columns) -> None:
    given = {columns.entries[column].label for column in columns.chosen}
    for column in columns.unused:
        entry, reading = columns.entries[column], _reading(columns, column)
        if reading is None or reading.label in given:
            continue
        if reading.label == STATUS:
            entry.label = STATUS * bool(entry.codes)
        elif not reading.doubt:
            check_unit(entry, reading.label, columns.table.selection.where)
            entry.label, entry.unit = reading.label, entry.unit or reading.unit
        elif columns.texts(column):
            columns.ask(
                f"{column.name} looks like {reading.label}, but we do not know what "
                f"'{reading.doubt}' does to it. Give its label and unit in a mapping, or ignore it "
                "there.",
                column,
                remark=f"Is it {reading.label}, and in what unit? Else write {IGNORE}.",
            )


def sort_products_and_plans(columns: Columns, given: Collection[str]) -> None:
    """By what they hold, as either may be headed Product."""
    terms, both = columns.setting.terms, columns.of("product", PLAN)

    def plans_in(column: Column) -> int:
        return sum(plan_key(text.lstrip("#")) in terms.plans for text in columns.texts(column))

    def holds_products(column: Column) -> bool:
        return bool(columns.texts(column)) and all(map(is_product, columns.texts(column)))

    has_product = "product" in {*terms.labels, *given} or any(map(holds_products, both))
    for column in (each for each in both if each not in columns.chosen):
        entry, texts, plans = columns.entries[column], columns.texts(column), plans_in(column)
        has_riders = any(map(is_product, texts))
        if plans and (plans == len(texts) or not has_riders):
            entry.label = PLAN
        elif entry.label == PLAN and holds_products(column) and not columns.of("product"):
            entry.label = "product"
        elif entry.label == "product" and texts and not has_riders and has_product:
            entry.label = PLAN
    rivals = columns.of(PLAN)
    named = [c for c in rivals if c in columns.chosen] or list(filter(plans_in, rivals))
    kept = named or sorted(rivals, key=lambda column: (column.role != PLAN, column.rank))[:1]
    for column in set(rivals).difference(kept):
        columns.entries[column].label = ""


def drop_idle_dates(columns: Columns, given: Collection[str]) -> None:
    """Without a valuation date, a date beside its own number can neither serve nor be checked."""
    for label in (each for each in DATES if each in STANDS_FOR and columns.of(each)):
        numbers = (columns.table.each_cell(column) for column in columns.of(STANDS_FOR[label]))
        if STANDS_FOR[label] in given or any(all(map(as_text, cells)) for cells in numbers):
            for column in set(columns.of(label)) - columns.chosen:
                columns.entries[column].label = ""


def keep_one_of_each(columns: Columns) -> None:
    """Two columns for one label are a question, unless one is empty or they are the same."""
    table, entries = columns.table, columns.entries
    for label in dict.fromkeys(entry.label for entry in entries.values()).keys() - {
        "",
        IGNORE,
        OPEN,
    }:
        first, *others = sorted(columns.of(label), key=lambda c: (not columns.texts(c), c.rank))
        for column in others if first not in columns.chosen else ():
            is_same = entries[column].unit == entries[first].unit
            pairs = zip(table.texts(column), table.texts(first), strict=True)
            is_same = is_same and all(a.casefold() == b.casefold() for a, b in pairs)
            if is_same or not columns.texts(column) or (label == "id" and column.rank > first.rank):
                entries[column].label = ""
    for label in dict.fromkeys(entry.label for entry in entries.values()):
        if label not in ("", IGNORE, OPEN) and len(rivals := columns.of(label)) > 1:
            names = " and ".join(f"{each.index + 1} ({each.name})" for each in rivals)
            columns.ask(
                f"columns {names} could {'all' if rivals[2:] else 'both'} be {label}. Choose one in a "
                f"mapping, or by its heading or number: {table.selection.option(f'{label}_column')}",
                *rivals,
                remark=f"Which is {label}? For the others, write {IGNORE}.",
            )
