import numpy as np
import pandas as pd
import pytest

from xlvapricing.errors import InputError
from xlvapricing.inputs import policy_parts
from xlvapricing.inputs.files import import_file
from xlvapricing.inputs.policies import book_from
from xlvapricing.inputs.tables import Table

ROWS = np.arange(300)
POLICIES = pd.DataFrame(
    {
        "id": ROWS + 1000,
        "product": np.array(["gmmb", "gmdb"])[ROWS % 2],
        "fund": 1000.25 + ROWS,
        "guarantee": 1100.5,
        "term": 5 + ROWS % 7,
        "age": 40.5 + ROWS % 30,
        "sex": "F",
    }
)
PLAIN = POLICIES.to_csv(index=False)
FILES = {
    "plain": PLAIN,
    "no ids": POLICIES.drop(columns="id").to_csv(index=False),
    "a text id at the end": PLAIN.replace("\n1299,", "\nX1299,"),
    "titles and CRLF": "\ufeffIn force\r\nAt 31 December\r\n\r\n" + PLAIN.replace("\n", "\r\n"),
    "decimal commas": POLICIES.to_csv(index=False, sep=";", decimal=","),
    "line breaks in cells": POLICIES.assign(remark="to\nbe\nchecked").to_csv(index=False),
    "no last line break": PLAIN.rstrip(),
}


@pytest.fixture(autouse=True)
def parts_read(monkeypatch):
    monkeypatch.setattr(policy_parts, "PART_BYTES", 2000)
    paths, read = [], policy_parts.read_sheets
    monkeypatch.setattr(policy_parts, "read_sheets", lambda path: paths.append(path) or read(path))
    return paths


def in_parts(path, **select):
    return policy_parts.import_with_large_policies({"policies": path}, select)["policies"]


@pytest.mark.parametrize("name", FILES)
def test_a_file_read_in_parts_is_the_file_read_whole(name, tmp_path, parts_read):
    path = tmp_path / "book.csv"
    path.write_bytes(FILES[name].encode())
    assert in_parts(path).to_dict("list") == import_file("policies", path).to_dict("list")
    assert len(parts_read) >= 3
    assert not parts_read[0].parent.exists()


def test_a_file_that_cannot_be_cut_is_read_whole(tmp_path, parts_read):
    (tmp_path / "book.csv").write_text(PLAIN, encoding="utf-16")
    assert list(in_parts(tmp_path / "book.csv")["fund"]) == list(POLICIES["fund"])
    assert not parts_read


def test_a_chosen_column_holds_in_every_part(tmp_path):
    POLICIES.rename(columns={"fund": "pot"}).to_csv(tmp_path / "book.csv", index=False)
    assert list(in_parts(tmp_path / "book.csv", fund_column="pot")["fund"]) == list(
        POLICIES["fund"]
    )


def test_a_bad_row_is_named_by_its_place_in_the_whole_file(tmp_path):
    (tmp_path / "book.csv").write_text(PLAIN.replace("1250.25", "lost"))
    with pytest.raises(InputError, match=r"book.csv, row 252 \(id 1250\)"):
        in_parts(tmp_path / "book.csv")


def test_an_id_that_two_parts_share_is_refused(tmp_path):
    (tmp_path / "book.csv").write_text(PLAIN.replace("\n1299,", "\n1000,"))
    with pytest.raises(InputError, match="id 1000 is in an earlier row"):
        book_from(Table(in_parts(tmp_path / "book.csv"), "policies"), {})


def test_parquet_is_told_by_its_content(tmp_path):
    POLICIES.to_parquet(tmp_path / "book")
    assert in_parts(tmp_path / "book").to_dict("list") == POLICIES.to_dict("list")
    (tmp_path / "cut").write_bytes((tmp_path / "book").read_bytes()[:500])
    with pytest.raises(InputError, match="not a Parquet file"):
        in_parts(tmp_path / "cut")
