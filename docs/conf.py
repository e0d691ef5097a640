"""Sphinx settings. ``make docs`` builds the manual."""

from importlib import import_module

from sphinx.util import logging

import evbayes

project, release = "evbayes", evbayes.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["**/.ipynb_checkpoints", "templates"]
templates_path = ["templates"]

myst_heading_anchors = 3
nb_execution_mode = "off"

default_role = "literal"
autosummary_ignore_module_all, autosummary_imported_members = False, True
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True

html_theme = "pydata_sphinx_theme"
html_title = project
html_static_path, html_css_files = ["static"], ["manual.css"]
html_show_copyright = html_show_sourcelink = False
html_sidebars = {page: [] for page in ("evidence", "development")}


def check_reference(app, env):
    """Warn, and so fail the build, where a public name has no page."""
    known = env.domains["py"].objects
    for module in env.domains["py"].modules:
        for name in import_module(module).__all__:
            if f"{module}.{name}" not in known:
                logging.getLogger(__name__).warning(f"{module}.{name} is not in the reference")


def setup(app):
    app.connect("env-check-consistency", check_reference)
