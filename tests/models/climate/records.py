"""Records under a warming climate, simulated by SciPy."""

import numpy as np
import pandas as pd
from scipy import stats

NOW, THEN = {"gmst": 0.9}, {"gmst": -0.3}


def warming(size=70):
    """A made-up global temperature that rises ever faster, from -0.3 to 0.9 in 2023."""
    years = pd.RangeIndex(2024 - size, 2024, name="year")
    return pd.DataFrame({"gmst": -0.3 + 1.2 * np.linspace(0, 1, size) ** 2}, years)


def shifted(gmst, xi=-0.15):
    return stats.genextreme(-xi, 30 + 2 * gmst, 1.6)


def scaled(gmst, xi=0.1):
    return stats.genextreme(-xi, 60 * np.exp(0.15 * gmst), 18 * np.exp(0.15 * gmst))


def simulate(law, seed=0, size=70, **options):
    table = warming(size)
    return table.assign(y=law(table["gmst"], **options).rvs(random_state=seed))
