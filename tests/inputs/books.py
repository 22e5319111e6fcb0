"""A policy in cells and a book's values, for the tests to share."""

from xlvapricing import udfs
from xlvapricing.notes import collect_notes

BS = {"model": "bs", "vol": 0.2, "rate": 0.03}


def cells(**columns):
    row = {"product": "gmmb", "fund": 90.0, "guarantee": 100.0} | columns
    return [list(row), list(row.values())]


def nets(policies, terms, mortality=0.02):
    with collect_notes():
        return udfs.VALUE_BOOK(policies, BS, mortality, terms, None, {"scenarios": 256})[
            "net"
        ].tolist()
