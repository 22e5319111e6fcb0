"""Several life tables, of which each life names one."""

from collections.abc import Iterator, Mapping

import numpy as np

from xlvapricing.errors import suggest
from xlvapricing.mortality.base import Lives, Mortality
from xlvapricing.numerics.arrays import FloatArray, IntArray, TextArray
from xlvapricing.rows import RowProblems


class NamedTables(Mortality):
    def __init__(self, tables: Mapping[str, Mortality]) -> None:
        self._tables, self.names = dict(tables), tuple(tables)
        self.jumps_on_anniversaries = any(each.jumps_on_anniversaries for each in tables.values())
        self.jumps_each_year = any(each.jumps_each_year for each in tables.values())

    def _named(self, lives: Lives) -> TextArray:
        named = np.full(lives.age.size, "") if lives.table is None else lives.table
        return np.where(named == "", self.names[0], named) if len(self.names) == 1 else named

    def _groups(self, lives: Lives) -> Iterator[tuple[str, Mortality, IntArray]]:
        named = self._named(lives)
        for name, table in self._tables.items():
            if (rows := np.flatnonzero(named == name)).size:
                yield name, table, rows

    def cumulative_force(self, lives: Lives, time: FloatArray) -> FloatArray:
        forces = np.full(time.size, np.nan)
        for _, table, rows in self._groups(lives):
            forces[rows] = table.cumulative_force(lives.take(rows), time[rows])
        return forces

    def force(self, lives: Lives, time: FloatArray) -> FloatArray:
        forces = np.full(time.size, np.nan)
        for _, table, rows in self._groups(lives):
            forces[rows] = table.force(lives.take(rows), time[rows])
        return forces

    def check(self, lives: Lives, horizon: FloatArray, problems: RowProblems) -> None:
        named = self._named(lives)
        problems.add(
            named == "",
            lambda _: (
                f"mortality has the life tables {', '.join(self.names)}. Name one as life_table, "
                "for a policy or an instrument; for anything else, give one table alone."
            ),
        )
        problems.add(
            ~np.isin(named, ["", *self.names]),
            lambda row: (
                f"life_table is '{named[row]}', which mortality lacks. "
                f"{suggest(named[row], self.names)}"
            ),
        )
        for name, table, rows in self._groups(lives):
            table.check(lives.take(rows), horizon[rows], problems.among(rows, f"on {name}, "))
