"""The built-in families. Importing one offers it by name."""

from evbayes._core.arguments import choice
from evbayes.distributions.families import gev, glo, gno, gpd, pearson, weibull
from evbayes.distributions.family import Family

__all__ = ["block_family", "gev", "glo", "gno", "gpd", "pearson", "weibull"]


def block_family(name: str, argument: str = "distribution") -> Family:
    """The family of block maxima that has this name."""
    names = tuple(name for name, family in Family.named.items() if not family.excesses)
    return Family.named[choice(argument, name, names)]
