"""Every example of the README and the manual runs as written."""

import warnings

import pytest

import evbayes as ev
from docs import run_examples


@pytest.mark.slow
@pytest.mark.parametrize("page", run_examples.PAGES, ids=lambda page: page.stem)
def test_a_page_runs_and_a_guide_draws_its_figure_with_no_warning(page, tmp_path):
    figure = run_examples.figure_of(page)
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always", ev.EvbayesWarning)
        assert run_examples.run(page, tmp_path)
    told = [str(warning.message) for warning in told if warning.category is ev.EvbayesWarning]
    assert not [text for text in told if figure or "failed its diagnostics" in text]
    if figure:
        stored = run_examples.FOLDER / "figures" / figure
        assert (tmp_path / figure).stat().st_size == pytest.approx(stored.stat().st_size, rel=0.3)
