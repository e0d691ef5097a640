"""A first IDF fit of nine durations by 70 years, against a first GEV fit in the same process."""

import time

import evbayes as ev
from evbayes.errors import quiet
from tests.models.idf.dependence import simulate

if __name__ == "__main__":
    table = simulate("gaussian", 0, years=70)
    with quiet():
        models = {"GEV": ev.GEV(table["1h"]), "IDF": ev.IDF(table)}
    seconds = {}
    for name, model in models.items():
        start = time.process_time()
        fit = model.fit(seed=1)
        seconds[name] = time.process_time() - start
        print(f"{name}: {seconds[name]:.2f} CPU s. {fit.diagnostics}")
    print(f"Ratio: {seconds['IDF'] / seconds['GEV']:.1f}")
