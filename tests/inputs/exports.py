"""An export of one policy, and its reading, for the tests to share."""

import pandas as pd

from tests.inputs.reading import save
from xlvapricing.inputs.arguments.terms import read_terms
from xlvapricing.inputs.files import import_file
from xlvapricing.inputs.files.layouts.policies.columns import Setting
from xlvapricing.inputs.files.layouts.policies.mapping import (
    COLUMNS,
    read_mapping,
)
from xlvapricing.notes import collect_notes

PLAIN = {"Policy No": 1, "Product": "GMMB", "Age": 55, "Sex": "M", "Term": 5}


PLAIN |= {"Fund Value": 105_000, "Guarantee": 100_000}


READ = {
    "id": 1,
    "product": "gmmb",
    "age": 55,
    "sex": "M",
    "term": 5,
    "fund": 105_000,
    "guarantee": 100_000,
}


def export(folder, changes, below=""):
    """One policy. A heading with None is left out."""
    row = {heading: cell for heading, cell in (PLAIN | changes).items() if cell is not None}
    return save(folder, pd.DataFrame([row]).to_csv(index=False) + below)


def mapped(path, *rows, terms=None, **select):
    mapping = [COLUMNS, *([*row, *[None] * (len(COLUMNS) - len(row))] for row in rows)]
    with collect_notes():
        return import_file(
            "policies", path, select, Setting(read_mapping(mapping), read_terms(terms))
        )


def first(table, labels=READ):
    return {label: table[label][0] for label in labels}


HEADER, ROW = "id,product,age,sex,term,fund,guarantee\n", "gmmb,50,M,10,100,100\n"


SHEET = [HEADER.strip().split(","), [1, "gmmb", 50, "M", 10, 100, 100]]
