"""One meter's rows, on their way from the file's stamps to instants."""

from dataclasses import dataclass

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.readers.tables.stamps import Stamps


@dataclass(frozen=True, eq=False)
class Readings:
    stamps: Stamps
    values: Floats  # by reading and column
    lines: Ints

    def take(self, rows: Ints | Bools | slice) -> "Readings":
        return Readings(self.stamps.take(rows), self.values[rows], self.lines[rows])
