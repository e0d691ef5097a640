"""The examples of the guides run as written."""

import pytest

from docs import guides


@pytest.mark.slow
@pytest.mark.parametrize("page", guides.GUIDES, ids=lambda page: page.stem)
def test_a_guide_runs_without_a_warning_and_draws_its_figure(page, tmp_path):
    guides.run(page, tmp_path)
    stored = guides.FOLDER / "figures" / f"{page.stem}.png"
    assert (tmp_path / stored.name).stat().st_size == pytest.approx(stored.stat().st_size, rel=0.3)
