"""The manual as a site: `sphinx-build -W docs build/site`, after `pip install ".[docs]"`.

The pages are the Markdown files of this folder. The build adds a page for each public name, made from its docstring.
"""

import dataclasses
import re
from pathlib import Path

import pardp

project = "pardp"
release = pardp.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]

html_theme = "furo"
html_title = f"pardp {release}"
html_show_copyright = False
smartquotes = False  # Values such as "auto" must keep the quotes that Python needs.
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"  # The docstrings give the types in words.
autodoc_member_order = "bysource"
autosummary_generate = False
numpydoc_show_class_members = False
maximum_signature_line_length = 100

PUBLIC_NAMES = [*pardp.__all__, "sklearn.OptimalDiscretizer"]


def public_object(name):
    found = pardp
    for part in name.split("."):
        found = getattr(found, part)
    return found


def write_docstring_pages(app):
    """Write a page for each public name, and two lists of them, into the folder `api`, which git ignores."""
    classes = [name for name in PUBLIC_NAMES if isinstance(public_object(name), type)]
    functions = [name for name in PUBLIC_NAMES if name not in classes]
    pages = {"functions": list_page("Functions", functions), "classes": list_page("Classes", classes)}
    pages |= {f"pardp.{name}": docstring_page(name) for name in PUBLIC_NAMES}
    folder = Path(app.srcdir) / "api"
    folder.mkdir(exist_ok=True)
    for stale in folder.glob("*.rst"):
        stale.unlink()
    for name, text in pages.items():
        (folder / f"{name}.rst").write_text(text, "utf-8")


def heading(title):
    return f"{title}\n{'=' * len(title)}\n\n.. currentmodule:: pardp\n\n"


def list_page(title, names):
    entries = "".join(f"   {name}\n" for name in names)
    return f"{heading(title)}.. autosummary::\n   :toctree:\n   :nosignatures:\n\n{entries}"


def docstring_page(name):
    found = public_object(name)
    if not isinstance(found, type):
        return f"{heading(name)}.. autofunction:: pardp.{name}\n"
    # scikit-learn adds methods to a transformer, whose docstrings link to its own manual.
    return f"{heading(name)}.. autoclass:: pardp.{name}\n   :members:\n   :exclude-members: set_fit_request\n"


def hide_constructors_of_results(app, what, name, documented, options, signature, annotation):
    """Only the solvers make results, so the constructor of a result is not public."""
    return ("", None) if dataclasses.is_dataclass(documented) else None


def link_public_names(app, page, source):
    """On the reference page, turn each public name into a link to its docstring."""
    if page == "reference":
        names = "|".join(map(re.escape, PUBLIC_NAMES))
        source[0] = re.sub(rf"`({names})`", r"{py:obj}`\1 <pardp.\1>`", source[0])


def trim_examples(app, page, source):
    """Drop the blank line at the end of each example, which only doctest needs."""
    source[0] = source[0].replace("\n\n```\n", "\n```\n")


def setup(app):
    app.connect("builder-inited", write_docstring_pages)
    app.connect("autodoc-process-signature", hide_constructors_of_results, priority=100)
    app.connect("source-read", link_public_names)
    app.connect("source-read", trim_examples)
