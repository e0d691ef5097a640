"""Files of every format version open, whichever generation of PyMC wrote them."""

import json
from pathlib import Path

import numpy as np
import pytest

import evbayes as ev
from evbayes.errors import quiet
from evbayes.storage.netcdf import FORMAT_VERSION

FOLDER = Path(__file__).parent
FILES = sorted(FOLDER.glob("v*/*.nc"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_saved_fit_gives_its_levels_and_its_likelihood(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    with quiet():
        fit = ev.load(path)
        levels = fit.return_levels(50, **expected["question"])
        # An average over thresholds keeps its fits' draws, and no likelihood.
        fit = fit.fits[15] if path.stem == "average" else fit
        stored = fit.idata.log_likelihood["y"].to_numpy()
    # A chain's totals are simulated on request. Format version 1 was written when rounding noise
    # chose that sample, so they agree only to the numerical error that docs/persistence.md states.
    error = 0.007 if path.parts[-2:] == ("v1", "persistence.nc") else 1e-6
    np.testing.assert_allclose(levels.iloc[0], expected["levels"], rtol=error)
    np.testing.assert_allclose(fit.model._log_likelihood(fit._draws), np.vstack(stored), rtol=1e-6)
    if "years" in expected:
        assert fit.model.years == expected["years"]


def test_the_present_format_has_a_file_of_every_model():
    with quiet():
        saved = {type(ev.load(path).model) for path in FOLDER.glob(f"v{FORMAT_VERSION}/*.nc")}
    exported = [getattr(ev, name) for name in ev.__all__]
    assert saved == {kind for kind in exported if hasattr(kind, "build")}


@pytest.mark.parametrize(
    "name", ["gev_repeated_years", "seasons_repeated_years", "gev_cyclic_spline"]
)
def test_an_old_fit_keeps_its_rules_when_it_is_saved_again_or_refitted(name, tmp_path):
    with quiet():
        old = ev.load(FOLDER / "v1" / f"{name}.nc")
        old.save(tmp_path / "again.nc")
        models = ev.load(tmp_path / "again.nc").model, old.model._with_shape_prior(ev.priors.gml())
    for model in models:
        np.testing.assert_array_equal(
            model._log_likelihood(old._draws), old.model._log_likelihood(old._draws)
        )


def test_an_old_fit_that_contradicts_its_record_says_so():
    with pytest.warns(ev.EvbayesWarning, match="contradicts its record"):
        fit = ev.load(FOLDER / "v1" / "idf_absurd.nc")
    assert "contradicts its record" in " ".join(fit.depths("24h", 100).attrs["warnings"])
    with quiet():
        others = [ev.load(path) for path in FILES if path.stem != "idf_absurd"]
    assert not [text for other in others for text in other.warnings if "contradicts" in text]


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("idf", [964.0277, 974.5602, 6.771815, 950.4841, 964.7962]),
        ("idf_absurd", [556.5053, 566.8528, 6.038586, 544.4281, 827.3103]),
    ],
)
def test_an_old_idf_fit_has_its_figures_or_the_reason(name, figures, tmp_path):
    """The figures are those of the release that wrote the files."""
    with quiet():
        ev.load(FOLDER / "v1" / f"{name}.nc").save(tmp_path / "again.nc")
        old = ev.load(tmp_path / "again.nc")
        table = ev.compare({"old": old, "new": old.model.fit(seed=1)})
    columns = ["aic", "bic", "parameters", "deviance", "dic"]
    np.testing.assert_allclose(table.loc["old", columns].astype(float), figures, rtol=1e-4)
    assert table["elpd_loo"].isna().to_dict() == {"old": True, "new": False}
    assert "does not record its adjustment" in " ".join(table.attrs["warnings"])


def test_an_old_chain_gives_the_same_totals_under_either_generation():
    path = FOLDER / "v1" / "persistence.nc"
    question = json.loads(path.with_suffix(".json").read_text())["question"]
    with quiet():
        levels = ev.load(path).return_levels(50, **question)
    np.testing.assert_allclose(
        levels.iloc[0], [80.945295, 71.445222, 99.576888, 83.644911], rtol=1e-6
    )
