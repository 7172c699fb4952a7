"""Sphinx's settings for the manual as a site. `scripts/site` builds it."""

import qhw

project, release, author = "qhw", qhw.__version__, "The qhw project"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
source_suffix = {".rst": "restructuredtext", ".md": "myst-nb", ".myst": "myst-nb", ".ipynb": "myst-nb"}
html_theme = "furo"
html_show_copyright = False

default_role = "literal"  # Docstrings mark names with single backticks.
autodoc_member_order = "bysource"
autodoc_typehints_format = "short"
autodoc_preserve_defaults = True
python_use_unqualified_type_names = True
python_maximum_signature_line_length = 100
napoleon_use_ivar = True

myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_output_stderr = "show"
nb_merge_streams = True
