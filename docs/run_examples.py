"""Run the examples of the README and the manual: ``python docs/run_examples.py [PAGE.md ...]``.

A page's Python and its ``evbayes`` commands run in order, in a folder that holds the bundled
records. A page that shows ``figures/NAME.png`` has it drawn: it is the first that its code makes.
"""

import re
import runpy
import shlex
import shutil
import sys
from contextlib import chdir
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
from matplotlib import pyplot

import evbayes as ev
from evbayes.cli import main

FOLDER = Path(__file__).resolve().parent
BLOCK = re.compile(r"^```(python|sh|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [
    page
    for page in (FOLDER.parent / "README.md", *sorted(FOLDER.glob("*.md")))
    if BLOCK.search(page.read_text("utf-8"))
]
# Continuous integration runs these for itself.
ELSEWHERE = (["pip", "install", "."], *(["make", target] for target in ("demo", "test", "docs")))


def figure_of(page: Path) -> str | None:
    name = f"{page.stem.lower()}.png"
    return name if f"figures/{name}" in page.read_text("utf-8") else None


def run(page: Path, figures: Path) -> int:
    """Return the number of blocks that were run."""
    blocks, names = BLOCK.findall(page.read_text("utf-8")), {}
    matplotlib.use("agg")
    pyplot.close("all")
    with TemporaryDirectory() as folder, chdir(folder):
        for name in ev.datasets.names():
            shutil.copy(str(files("evbayes.datasets") / f"{name}.csv"), folder)
        for language, code in blocks:
            if language == "python":
                Path(script := f"{page.stem}_example.py").write_text(code, "utf-8")
                names = runpy.run_path(script, names)
            else:
                lines = code.replace("\\\n", "").splitlines()
                for line in (
                    [x[2:] for x in lines if x[:2] == "$ "] if language == "console" else lines
                ):
                    command(shlex.split(line, comments=True))
    if name := figure_of(page):
        figure = pyplot.figure(1)
        figure.set_size_inches(7.5, 4.4)
        figure.savefig(figures / name, dpi=100, metadata={"Software": None})
    pyplot.close("all")
    return len(blocks)


def command(words: list[str]) -> None:
    if words not in ELSEWHERE and (words[0] != "evbayes" or main(words[1:], standalone_mode=False)):
        raise RuntimeError(f"This example fails, or cannot be run: {shlex.join(words)}")


if __name__ == "__main__":
    for chosen in map(Path, sys.argv[1:] or PAGES):
        run(chosen.resolve(), FOLDER / "figures")
