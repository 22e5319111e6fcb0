"""What the tests of the file readers share."""

import pandas as pd
import pytest
import xlsxwriter

from xlvapricing import InputError
from xlvapricing.inputs.files import import_file
from xlvapricing.notes import collect_notes


def read(kind, path, **select):
    """The table, and the notes as one text."""
    with collect_notes() as notes:
        return import_file(kind, path, select), "\n".join(notes)


def refusal(kind, path, **select):
    with pytest.raises(InputError) as error:
        import_file(kind, path, select)
    return str(error.value)


def save(folder, content, name="file.csv"):
    """Text, bytes, or a workbook from rows by sheet."""
    path = folder / name
    if isinstance(content, dict):
        with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as workbook:
            for title, rows in content.items():
                sheet = workbook.add_worksheet(title)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def assert_table(table, **columns):
    pd.testing.assert_frame_equal(
        table, pd.DataFrame(columns), check_dtype=False, rtol=1e-12, atol=0
    )
