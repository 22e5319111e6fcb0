"""Policy files."""

import pandas as pd

from xlvapricing.inputs.files.selection import Selection
from xlvapricing.inputs.files.sheets import Sheet


def read(sheets: list[Sheet], selection: Selection) -> pd.DataFrame:
    header, *rows = sheets[0].rows
    return pd.DataFrame(rows, columns=header)
