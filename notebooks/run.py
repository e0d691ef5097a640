"""Execute notebooks and store their outputs: ``python notebooks/run.py [NAME.ipynb ...]``."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient

NOTEBOOKS = sorted(Path(__file__).parent.glob("*.ipynb"))
METADATA = {
    "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    "language_info": {"name": "python"},
}


@contextmanager
def kernel() -> Iterator[AsyncKernelManager]:
    """A kernel of this interpreter, in a temporary folder. Sharing it saves importing PyMC anew."""
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    with TemporaryDirectory() as folder:
        run_sync(manager.start_kernel)(cwd=folder)
        try:
            yield manager
        finally:
            run_sync(manager.shutdown_kernel)(now=True)


def executed(path: Path, manager: AsyncKernelManager) -> nbformat.NotebookNode:
    """The notebook with new outputs, run from an empty namespace."""
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
    client = NotebookClient(
        notebook, km=manager, timeout=1200, record_timing=False, coalesce_streams=True
    )
    try:
        client.execute()
    finally:
        if client.kc is not None:
            client.kc.stop_channels()
    del notebook.cells[0]
    notebook.metadata = nbformat.from_dict(METADATA)
    for number, cell in enumerate((c for c in notebook.cells if c.cell_type == "code"), 1):
        for node in (cell, *cell.outputs):
            if "execution_count" in node:
                node.execution_count = number
            if node.get("name") == "stderr":
                node.text = re.sub(r"(?m)^\S+\.py:\d+: (\w+: .*\n)(  .*\n)?", r"\1", node.text)
    return notebook


if __name__ == "__main__":
    with kernel() as shared:
        for name in map(Path, sys.argv[1:] or NOTEBOOKS):
            nbformat.write(executed(name, shared), name)
            print(name.name)
