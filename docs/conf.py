"""The manual as a site. The pages stay plain Markdown, which reads on a git host; what only the site needs is here."""

import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import gridrcm

CONTENTS = {
    "Start": "tutorial",
    "Guides": "logs fit maintain schedule check renew adequacy feeders feeder-plans typhoon protection",
    "Research": "research interfaces formulations shedding calendar-models other-models roadef bench solvers states",
    "Reference": "glossary inputs load networks outputs methods validation api ../CHANGELOG",
    "Maintainers": "architecture ../CONTRIBUTING",
}

project, release = "gridrcm", gridrcm.__version__
root_doc, include_patterns = "README", ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
autodoc_typehints, autodoc_class_signature, napoleon_use_ivar = "none", "separated", True
autodoc_default_options = {"exclude-members": "__init__, __new__"}
default_role = "literal"
html_theme, html_math_renderer = "furo", "mathml"
html_static_path = html_css_files = ["site.css"]
html_copy_source = html_show_copyright = smartquotes = False


def _complete(app: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        for caption, names in CONTENTS.items():
            pages = "\n".join(f"docs/{name}" for name in names.split())
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"
    if page == "docs/api":
        for name in sorted(gridrcm.__all__, key=lambda name: (name[0].isupper(), name)):
            kind = "class" if name[0].isupper() else "function"
            source[0] += f"\n```{{eval-rst}}\n.. auto{kind}:: gridrcm.{name}\n```\n"


def _typeset(writer: HTML5Translator, node: nodes.Element) -> None:
    """Browsers typeset MathML themselves, so the site fetches no script."""
    is_block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext().strip(), display="block" if is_block else "inline")
    writer.body.append(mathml)
    raise nodes.SkipNode


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_typeset, None), (_typeset, None))
    app.connect("source-read", _complete)
    app.connect("build-finished", _add_index)
