"""A posterior for every cell of a grid. Nothing here imports PyMC."""

from evbayes.grid.api import fit_many
from evbayes.grid.status import Doubt, Status
from evbayes.grid.stores import fit_file

__all__ = ["Doubt", "Status", "fit_file", "fit_many"]
