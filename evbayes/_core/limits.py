"""How much may be asked for. Each count is checked before its memory is taken."""

from dataclasses import dataclass

from evbayes.errors import InputError

_SPLIT = "Split the file by station or by period."


@dataclass
class Limit:
    what: str
    most: int
    remedy: str

    def check(self, asked: int) -> int:
        if asked > self.most:
            raise InputError(
                f"That makes {asked:,} {self.what} or more; the limit is {self.most:,}. "
                + self.remedy
            )
        return asked


BYTES = Limit("bytes unpacked", 2_000_000_000, _SPLIT)
LINE = Limit("bytes in a line", 5_000_000, "Check that the file is a table, with line ends.")
ROWS = Limit("rows", 50_000_000, _SPLIT)
COLUMNS = Limit("columns", 200_000, _SPLIT)
CELLS = Limit("cells in a table", 500_000_000, _SPLIT)
SHEET_CELLS = Limit(
    "cells in a sheet", 40_000_000, "Delete stray cells far from the table, or save it as CSV."
)
