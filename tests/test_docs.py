"""The README's and the guide's code prints what they show, and their links lead somewhere."""

import re
from pathlib import Path

import pytest

from tests.doc_pages import agree, read, run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```.*?^```$", re.DOTALL | re.MULTILINE)
LINK = re.compile(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in read(p)], ids=lambda p: p.name)
def test_code_prints_what_the_page_shows(page):
    results = list(run(page))
    assert len(results) == read(page).count("```python"), "A block is indented or unclosed."
    for example, printed in results:
        if example["output"] is not None:
            assert agree(example["output"], printed), f"{example[0]}\nIt prints:\n{printed}"


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("shape   1.235 of 50", True),
        ("shape 1.236 of 50", False),
        ("shape -1.234 of 50", False),
        ("shape 1.234 of 51", False),
        ("scale 1.234 of 50", False),
        ("shape nan of 50", False),
        ("", False),
    ],
)
def test_outputs_may_differ_only_by_rounding(printed, expected):
    assert agree("shape 1.234 of 50", printed) == expected


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for path, anchor in LINK.findall(FENCED.sub("", read(page))):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_readme_lists_every_page():
    linked = {ROOT / path for path, _ in LINK.findall(read(ROOT / "README.md"))}
    assert {page.name for page in PAGES if page not in linked} == {"README.md", "index.md"}
