"""Sphinx settings. ``make docs`` builds the manual."""

import evbayes

project, release = "evbayes", evbayes.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["**/.ipynb_checkpoints", "templates"]
templates_path = ["templates"]

myst_heading_anchors = 3
nb_execution_mode = "off"

default_role = "literal"
autosummary_ignore_module_all = False
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True

html_theme = "pydata_sphinx_theme"
html_title = project
html_show_copyright = html_show_sourcelink = False
html_sidebars = {page: [] for page in ("evidence", "development")}
