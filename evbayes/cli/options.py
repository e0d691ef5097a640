"""The options of the commands. Each is named in Python as the library names it."""

from collections.abc import Callable
from typing import Any

import click

from evbayes.cli import parsing
from evbayes.cli.parsing import Parsed

_NUMBER = Parsed("number", parsing.number)
_WORDS = Parsed("list", parsing.words)
_SHARE = click.FloatRange(0, 1, min_open=True, max_open=True)


def _option(flags: str, summary: str, kind: Any = None, **settings: Any) -> click.Option:
    """An option that is None where it is not given, so that the library's default holds."""
    settings |= {} if kind is None else {"type": kind}
    settings = settings if settings.get("multiple") else {"default": None} | settings
    return click.Option(flags.split(), help=summary, **settings)


def _parsed(flags: str, summary: str, shown: str, parse: Callable, **settings: Any) -> click.Option:
    return _option(flags, summary, Parsed(shown, parse), metavar=shown, **settings)


def _choice(flags: str, summary: str, names: str, **settings: Any) -> click.Option:
    return _option(flags, summary, click.Choice(names.split(), case_sensitive=False), **settings)


def _list(flags: str, summary: str) -> click.Option:
    return _option(flags, summary, _WORDS, multiple=True, callback=parsing.joined)


PERIODS = _parsed("--periods", "Return periods in years.", "10,100", parsing.periods)
AEP = _parsed(
    "--aep",
    "In place of periods, annual exceedance probabilities.",
    "0.01,0.2%",
    parsing.chances,
)
RECURRENCE = _choice(
    "--recurrence", "partial: periods are mean times between storms, such as 0.5.", "annual partial"
)
AT = _parsed(
    "--at",
    "Covariate values for the levels, such as year=2000,2050 or date=all. Repeat for each.",
    "NAME=VALUE",
    parsing.assignments,
    multiple=True,
    callback=parsing.merged,
)
VERSUS = _parsed(
    "--versus",
    "The other climate, such as gmst=-0.29. Repeat for each covariate.",
    "NAME=VALUE",
    parsing.assignments,
    multiple=True,
    callback=parsing.merged,
)
CI_PROB = _option(
    "--ci-prob", "Probability of the intervals; 0.95.", _SHARE, default=0.95, metavar="P"
)
SEED = _option("--seed", "The same seed gives the same result.", click.IntRange(0), metavar="N")
SITE = _option("--site", "Regional: one site, or 'ungauged'. By default, every site.")

MAP = _option("--map", "Draw the 100-year level, or else the rarest.", metavar="OUT.png")

REPORTING = [
    _option("--title", "The report's heading."),
    _option("--refit/--no-refit", "Whether the report tries other priors; by default if quick."),
]

RESULT = [
    _parsed(
        "--column",
        "The column of values. Repeat to choose durations or sites.",
        "NAME",
        parsing.column,
        multiple=True,
    ),
    _choice(
        "--model",
        "By default gev; gpd with --threshold; idf with --durations or a table of durations.",
        "gev gpd idf regional",
    ),
    _option(
        "--distribution",
        "Of maxima: gev (the default), gumbel, glo, gno, normal, lognormal, pe3, lp3 or "
        "weibull. Of a region: gev, lp3 or tcev.",
        str.lower,
        metavar="NAME",
    ),
    PERIODS,
    AEP,
    RECURRENCE,
    SEED,
    _choice("--format", "Of standard output; table.", "table csv json", default="table"),
    _option("--report", "Write an HTML report.", metavar="OUT.html"),
    _option("--save", "Save the fit, for 'evbayes report' and evbayes.load.", metavar="OUT.nc"),
    CI_PROB,
    *REPORTING,
]

READING = [
    _option(
        "--time",
        "The column of dates or years. Repeat for date and clock, or year, month and day.",
        multiple=True,
        metavar="NAME",
    ),
    _option("--no-time", "The table has no column of times.", is_flag=True),
    _parsed("--station", "One station, or a cell: lat=48.7,lon=2.4.", "ID", parsing.station),
    _parsed("--units", "Where the file states none; or COLUMN=UNIT.", "UNIT", parsing.units),
    _option("--dayfirst/--monthfirst", "Whether 01/02/2003 is 1 February or 2 January."),
    _choice("--decimal", "The decimal mark.", ". ,"),
    _option("--encoding", "A code page, such as cp1251."),
    _parsed(
        "--sheet", "A sheet's name or position from 0; a file in a zip.", "NAME", parsing.sheet
    ),
    _parsed(
        "--missing",
        "A word or number that stands for no value. May be repeated.",
        "CODE",
        parsing.number_or_text,
        multiple=True,
    ),
    _option("--keep-codes", "Read codes such as -9999 as values.", is_flag=True),
    _option("--timezone", "The zone of local clock times, such as Europe/Paris."),
    _choice("--kind", "What the rows are, where their times do not tell.", "maxima series"),
]

MINIMA = _option("--minima", "Fit the lowest values.", is_flag=True)
BLOCKS_PER_YEAR = _option("--blocks-per-year", "12 if the values are monthly maxima.", _NUMBER)
BLOCKS = [
    _parsed("--block", "year, water-year (from October), season or month.", "NAME", parsing.block),
    _option("--start-month", "The month that begins a year.", click.IntRange(1, 12), metavar="N"),
    _parsed("--months", "The months that count, such as 12,1,2 or DJF.", "LIST", parsing.months),
    _option("--min-coverage", "Least share of a block that must be observed; 0.9.", _NUMBER),
]

PEAKS = [
    _parsed(
        "--decluster",
        "Keep one peak per cluster, which ends after this long below the threshold: 48h, or rows.",
        "RUN",
        parsing.number_or_text,
    ),
    _option("--obs-per-year", "Values a year, in a series with no times.", _NUMBER),
]

TERMS = [
    _list("--covariates --covariate", "Columns, or year, in which the location is linear."),
    _option("--location", "A formula, such as 'year + soi'.", metavar="FORMULA"),
    _option("--scale", "A formula for the log of the scale.", metavar="FORMULA"),
    _option("--scaling", "A formula for the log of a factor on the values.", metavar="FORMULA"),
    _parsed("--shape", "A formula, or a number: 0 is Gumbel.", "FORMULA", parsing.number_or_text),
    AT,
    _parsed(
        "--prior --shape-prior shape_prior",
        "Of the shape: weak (the default), gml, flat, pc, uniform:LOW,HIGH, normal:MEAN,SD or "
        "beta:A,B,LOW,HIGH.",
        "PRIOR",
        parsing.prior,
    ),
]

ESTIMATION = [
    _choice(
        "--estimator --method",
        "A posterior (bayes, the default) or a point estimate.",
        "bayes mle gml lmoments moments ema corrected",
        default="bayes",
    ),
    _choice("--interval", "Of a point estimate.", "delta profile bootstrap cohn"),
    _option("--draws", "Draws kept per chain; 1000.", click.IntRange(10), metavar="N"),
    _option("--chains", "4 by default.", click.IntRange(1), metavar="N"),
    _choice("--sampler", "By default, chosen for the model.", "auto direct nuts"),
]

FIT = {
    "Result": RESULT,
    "Reading the file": READING,
    "Block maxima": [
        *BLOCKS,
        MINIMA,
        BLOCKS_PER_YEAR,
        _option("--censor-below", "Values at or below it count only as being so.", _NUMBER),
        _parsed(
            "--historical",
            "In YEARS earlier years, only FLOODS passed THRESHOLD. May be repeated.",
            "THRESHOLD:YEARS:FLOODS",
            parsing.historical,
            multiple=True,
        ),
    ],
    "Floods and low flows": [
        _parsed(
            "--low-outliers",
            "Censor low floods, by the Grubbs-Beck test or strictly below a number.",
            "grubbs-beck|LEVEL",
            parsing.number_or_text,
        ),
        _parsed(
            "--regional-skew",
            "For lp3 or pe3, with its mean square error.",
            "SKEW,ERROR",
            parsing.number_pair,
        ),
        _parsed("--between", "The columns of years known as a range.", "LOW,HIGH", parsing.pair),
        _choice(
            "--statistic",
            "Of the one window that --durations gives; with --minima, the mean.",
            "sum mean",
        ),
    ],
    "Peaks over a threshold": [
        _parsed(
            "--threshold",
            "A number; average, over ten; or auto, the default.",
            "LEVEL",
            parsing.threshold,
        ),
        _option("--rate", "A formula for the log of the rate of peaks.", metavar="FORMULA"),
        *PEAKS,
        _option("--years", "The length of a record that lists only events.", _NUMBER),
    ],
    "IDF curves": [
        _list("--durations", "Such as 1h,6h,24h: taken from a series, or asked of a table."),
        _choice("--values", "What a table holds; depth.", "depth intensity"),
        _option("--theta", "Fix the curve's offset, in hours.", _NUMBER),
        _option("--split", "The duration between two ranges of the curve.", metavar="DURATION"),
        _option("--multiscaling", "The scale falls with its own exponent.", is_flag=True),
        _parsed(
            "--step", "Correct for this recording interval; 0 not to.", "DURATION", parsing.step
        ),
    ],
    "Design storm": [
        _option("--storm", "Its length, such as 6h.", metavar="DURATION"),
        _option(
            "--storm-period", "By default 100 if that is asked for, else the longest.", _NUMBER
        ),
        _option("--storm-step", "The length of a block; 10min.", metavar="DURATION"),
        _choice("--storm-method", "By default, alternating.", "alternating euler2 chicago"),
        _option("--storm-peak", "The share before the peak; 0.5, or for euler2 0.3.", _NUMBER),
        _option(
            "--storm-file", "Write it as CSV, or under any other suffix for SWMM.", metavar="OUT"
        ),
    ],
    "Regions": [
        SITE,
        _option("--site-column", "The column of a long table that names the sites."),
        _option("--site-file", "A table of descriptors, with a row for each site.", metavar="FILE"),
        _parsed("--coordinates", "The two descriptors that place a site.", "LON,LAT", parsing.pair),
        MAP,
        _option("--places", "A table of ungauged places for that map.", metavar="FILE"),
    ],
    "Covariates and prior": [
        *TERMS,
        _option("--covariate-file", "A table of covariates by year or time.", metavar="FILE"),
    ],
    "Estimation": [
        *ESTIMATION,
        _option("--resolution", "The step to which the values were rounded.", _NUMBER),
    ],
}


def _only(options: list[click.Option], names: str) -> list[click.Option]:
    return [option for option in options if option.name in names.split()]


ATTRIBUTE = {
    "The event": [_option("--year", "That of the event.", int, required=True), VERSUS],
    "Result": _only(RESULT, "column distribution seed format report ci_prob title refit"),
    "Reading the file": READING,
    "Block maxima": [
        *FIT["Block maxima"],
        _list("--durations", "The one window, such as 21d, whose totals are taken from a series."),
        *_only(FIT["Floods and low flows"], "statistic"),
    ],
    "Covariates and prior": [option for option in FIT["Covariates and prior"] if option is not AT],
    "Estimation": _only(FIT["Estimation"], "draws chains sampler resolution"),
}

REPORT = {
    "Report": [
        *(PERIODS, AEP, RECURRENCE, AT, CI_PROB, SITE),
        _option("--duration", "IDF: one duration. By default, all."),
        *REPORTING,
    ]
}

GRID = {
    "Result": [
        _option("--variable", "The variable to fit, if the file leaves a choice."),
        _option("--dim", "The dimension along which each cell's record runs."),
        *(PERIODS, AEP, SEED, CI_PROB, MINIMA, BLOCKS_PER_YEAR),
        _parsed(
            "--levels",
            "Give the return periods of these, or of a variable's level in each cell.",
            "35,40|NAME",
            parsing.levels,
        ),
        VERSUS,
        _parsed("--pool", "Cells share their shape along these two.", "LON,LAT", parsing.pair),
        MAP,
    ],
    "Peaks over a threshold": [
        _parsed("--threshold", "A number, or a variable.", "LEVEL", parsing.number_or_text),
        *PEAKS,
        _parsed("--years", "The length of a list of events.", "YEARS", parsing.number_or_text),
    ],
    "Covariates and prior": TERMS,
    "Estimation": [
        _option("--draws", "Weighted draws per cell; 4000.", click.IntRange(500), metavar="N"),
        _option("--threads", "By default, one for each core.", click.IntRange(1), metavar="N"),
    ],
}


class Sectioned(click.Command):
    """A command whose options are listed under headings."""

    def __init__(self, *args: Any, sections: dict[str, list[click.Option]], **settings: Any):
        super().__init__(*args, **settings)
        self._sections = sections
        self.params += [option for options in sections.values() for option in options]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, options in self._sections.items():
            with formatter.section(heading):
                records = (option.get_help_record(ctx) for option in options)
                formatter.write_dl([record for record in records if record], col_max=26)


class Given(dict[str, Any]):
    """The options that have a value, by name."""

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Given":
        return cls({name: value for name, value in options.items() if value not in (None, ())})

    def among(self, *names: str) -> dict[str, Any]:
        return {name: self[name] for name in names if name in self}


def headline(asked: Any) -> dict[str, Any]:
    """Of an index of periods or probabilities, the 100-year one or else the rarest, by keyword."""
    if asked.name == "aep":
        return {"aep": 0.01 if 0.01 in asked else asked.min()}
    return {"period": 100 if 100 in asked else asked.max()}
