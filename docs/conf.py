"""Sphinx's settings for `make docs`.

The source folder is the repository's root, so that a link from a page to a notebook or to a
validation figure works both on the site and in the repository.
"""

import inspect
import logging
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

import massive_pp

logging.getLogger("pytensor").setLevel(logging.WARNING)

project = "massive_pp"
author = copyright = "The massive_pp developers"
release = massive_pp.__version__

extensions = [
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
]
root_doc = "docs/index"
include_patterns = ["docs/**", "notebooks/*"]
exclude_patterns = [".*", "**/.*", "site", "docs/_*", "validation/runs"]
templates_path = [str(Path(__file__).parent / "_templates")]
smartquotes = False  # they would turn the two hyphens of a flag into a dash

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
nb_execution_mode = "off"  # the tests run the notebooks, and the site shows their saved outputs

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
# Some file systems would take this page for that of `evidence`.
autosummary_filename_map = {"massive_pp.Evidence": "massive_pp.Evidence-class"}
add_module_names = False
numpydoc_show_class_members = False

html_theme = "furo"
html_title = f"massive_pp {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_additional_pages = {"index": "redirect.html"}
html_copy_source = False
html_show_copyright = False


def fold_solutions(_: Sphinx, page: nodes.document) -> None:
    """In a lesson, all from "**Solution 1.**" to the next solution opens only with a click."""
    labels = [
        label
        for label in page.findall(nodes.strong)
        if re.fullmatch(r"Solution \d+\.", label.astext())
    ]
    for label in labels:
        paragraph, section = label.parent, label.parent.parent
        closing = "" if label is labels[0] else "</details>"
        opening = f'<details class="solution"><summary>{label.astext()[:-1]}</summary>'
        section.insert(section.index(paragraph), nodes.raw("", closing + opening, format="html"))
        paragraph.remove(label)
    if labels:
        section.append(nodes.raw("", "</details>", format="html"))


def add_commands(_: Sphinx, page: str, source: list[str]) -> None:
    """Typer writes the commands' reference from their help."""
    if page == "docs/reference/cli":
        command = ["-m", "typer", "massive_pp.cli", "utils", "docs", "--name", "massive-pp"]
        text = subprocess.check_output([sys.executable, "-X", "utf8", *command], encoding="utf-8")
        source[0] += re.sub(r" <(str|path|list\[str\])>", "", text[text.index("\n## ") :])


def keep_bars(_: Sphinx, kind: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """In a docstring, |z| is an absolute value, and not a substitution of reStructuredText."""
    lines[:] = [re.sub(r"\|(\S|\S[^|]*\S)\|", r"\\|\1\\|", line) for line in lines]


def is_internal(_: Sphinx, owner: str, name: str, member: Any, *__: Any) -> bool:
    """A class's methods for users are those with an example."""
    return not (inspect.isroutine(member) and ">>>" in (member.__doc__ or ""))


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", fold_solutions)
    app.connect("source-read", add_commands)
    app.connect("autodoc-process-docstring", keep_bars)
    app.connect("autodoc-skip-member", is_internal)
