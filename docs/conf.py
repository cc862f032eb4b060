"""Sphinx's settings. The API pages are written from each module's ``__all__``."""

import importlib
import inspect
import shutil
from pathlib import Path

import sksurvdist

project = html_title = "sksurvdist"
release = sksurvdist.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx_gallery.gen_gallery"]
exclude_patterns = ["_build"]
html_theme = "furo"
html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["output.css"]
default_role = "literal"
myst_heading_anchors = 3
# Dashes and quotes in formulas stay as typed.
smartquotes = False

autodoc_typehints = "none"
autodoc_member_order = "groupwise"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "capture_repr": (),
    "download_all_examples": False,
}

# scikit-learn's own methods are documented by scikit-learn, whose links do not resolve here.
CLASS_OPTIONS = """\
   :members:
   :inherited-members: BaseEstimator, BaseException, tuple, dict
   :exclude-members: get_metadata_routing, set_fit_request, set_score_request, set_output
"""


def _directive(module, name):
    item = getattr(module, name)
    if inspect.isclass(item):
        return f".. autoclass:: {name}\n{CLASS_OPTIONS}"
    if inspect.isroutine(item):
        return f".. autofunction:: {name}\n"
    return f".. autodata:: {name}\n   :no-value:\n"


def _page(title, body):
    return f"{title}\n{'=' * len(title)}\n\n{body}\n"


def write_api(app):
    """Write a page for each public module, and one for each name in it."""
    folder = Path(app.srcdir) / "generated"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    inner = [name for name in sksurvdist.__all__ if inspect.ismodule(getattr(sksurvdist, name))]
    pages = {}
    for path in ["sksurvdist", *(f"sksurvdist.{name}" for name in inner)]:
        module = importlib.import_module(path)
        names = [name for name in module.__all__ if not inspect.ismodule(getattr(module, name))]
        rows = entries = ""
        for name in names:
            item = getattr(module, name)
            # A name that two modules export has one page, under the first of them.
            if (key := (name, id(item))) not in pages:
                # Names that differ only in case must not share a file on any system.
                pages[key] = stem = f"{path}.{name}" + "-class" * inspect.isclass(item)
                body = f".. currentmodule:: {path}\n\n{_directive(module, name)}"
                (folder / f"{stem}.rst").write_text(_page(name, body), encoding="utf-8")
                entries += f"   {stem}\n"
            summary = " ".join(inspect.getdoc(item).split("\n\n")[0].split())
            rows += f"   * - :doc:`{pages[key]}`\n     - {summary}\n"
        body = (
            f".. automodule:: {path}\n\n.. list-table::\n\n{rows}\n"
            f".. toctree::\n   :hidden:\n\n{entries}"
        )
        (folder / f"{path}.rst").write_text(_page(path, body), encoding="utf-8")


def skip_tuple_fields(app, what, name, item, skip, options):
    """Leave out the stock text that a named tuple gives its fields."""
    return str(item.__doc__).startswith("Alias for field") or None


def setup(app):
    app.connect("autodoc-skip-member", skip_tuple_fields)
    app.connect("builder-inited", write_api)
