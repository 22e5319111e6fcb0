"""LibreOffice, for the tests that need it."""

import os

import pytest

from xlvapricing.errors import InputError
from xlvapricing.excel.calc.office import running_office


@pytest.fixture(scope="module")
def office():
    started = running_office()
    try:
        running = started.__enter__()
    except InputError as error:
        (pytest.fail if os.environ.get("XLVA_REQUIRE_CALC") else pytest.skip)(str(error))
    yield running
    started.__exit__(None, None, None)
