import pytest

from tests.cli.running import xlva


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@pytest.fixture
def run(tmp_path, out):
    """`xlva run --json`, with a table for each option that takes a file."""

    def run(*arguments, files=None, **values):
        options = []
        for name, table in (files or {}).items():
            table.to_csv(tmp_path / f"{name}.csv", index=False)
            options += [f"--{name}", tmp_path / f"{name}.csv"]
        return xlva("run", *arguments, *options, "-o", out / "report.xlsx", "--json", **values)

    return run
