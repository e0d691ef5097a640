"""How much may be asked for. Each count is checked before its memory is taken."""

from dataclasses import dataclass

from evbayes.errors import InputError

_SPLIT = "Split the file by station or by period."


@dataclass
class Limit:
    what: str
    most: int
    remedy: str

    def check(self, asked: int, cause: str = "That") -> int:
        if asked > self.most:
            raise InputError(
                f"{cause} makes at least {asked:,} {self.what}; the limit is {self.most:,}. "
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
TERMS = Limit(
    "columns of a formula", 1000, "Use fewer knots or products, and C() only for categories."
)
DRAWS = Limit("draws in all chains", 2_000_000, "40,000 are enough for three digits.")
CHAINS = Limit("chains", 1000, "Four are usual; ask for more draws instead.")
RESAMPLES = Limit("resamples", 1_000_000, "A few thousand are usual.")
QUESTIONS = Limit("periods, levels or rows of at", 100_000, "Ask for fewer, and interpolate.")
BLOCKS = Limit("blocks of a design storm", 20_000, "Use a longer step.")
HISTORY = Limit("historical years or blocks", 1_000_000, "Check that years is a length of time.")
SIMULATED = Limit("simulated years", 10_000_000, "Simulate in parts, each with its own seed.")
HOURLY = Limit("years of hours", 20_000, "Use simulate_maxima, or simulate in parts.")
GAP = Limit("years between two depths", 500, "Correct that date, or leave its row out.")
NUMBERS = Limit("numbers to hold at once", 100_000_000, "Ask for less at a time.")
