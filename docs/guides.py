"""Run the examples of the guides, and draw their figures: ``python docs/guides.py [NAME.md ...]``.

A guide is a page that shows ``figures/NAME.png``, which is the first figure that its code draws.
"""

import re
import runpy
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
from matplotlib import pyplot

FOLDER = Path(__file__).resolve().parent
GUIDES = [p for p in sorted(FOLDER.glob("*.md")) if f"figures/{p.stem}.png" in p.read_text("utf-8")]


def run(page: Path, figures: Path) -> None:
    """Run a page's Python as one script, in a temporary folder."""
    blocks = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    matplotlib.use("agg")
    pyplot.close("all")
    with TemporaryDirectory() as folder, chdir(folder):
        Path(script := f"{page.stem}_guide.py").write_text("\n".join(blocks), "utf-8")
        runpy.run_path(script)
    figure = pyplot.figure(1)
    figure.set_size_inches(7.5, 4.4)
    figure.savefig(figures / f"{page.stem}.png", dpi=100, metadata={"Software": None})
    pyplot.close("all")


if __name__ == "__main__":
    for guide in map(Path, sys.argv[1:] or GUIDES):
        run(guide.resolve(), FOLDER / "figures")
