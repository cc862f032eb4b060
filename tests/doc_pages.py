"""Run the code of a page of the manual.

A ``text`` block directly after a ``python`` block is what that code prints, and a picture from
``images/`` in that place is the figure that it draws. To write both afresh::

    python -m tests.doc_pages docs/quickstart.md
"""

import contextlib
import io
import re
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```$"
    r"(?:\n\n```text\n(?P<output>.*?)^```$)?"
    r"(?:\n\n!\[[^]]*\]\((?P<picture>images/[^)]*)\))?",
    re.DOTALL | re.MULTILINE,
)
NUMBER = re.compile(r"(-?\d+(?:\.\d*)?(?:e[-+]?\d+)?)")
#: Estimates differ between machines by about this share, where a likelihood is nearly flat.
RELATIVE_TOLERANCE = 1e-4


def read(page):
    return page.read_text(encoding="utf-8")


def run(page):
    """Run a page's examples in order, and yield each with what it printed."""
    text, namespace = read(page), {"__name__": "__main__"}
    plt.switch_backend("Agg")
    # Otherwise the size of the terminal would decide how a table is printed.
    tables = pd.option_context("display.width", 100, "display.max_columns", None)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), tables:
        for example in EXAMPLE.finditer(text):
            # Padded, so that a traceback gives the line of the page.
            source = "\n" * text.count("\n", 0, example.start("code")) + example["code"]
            try:
                with contextlib.redirect_stdout(io.StringIO()) as printed:
                    exec(compile(source, str(page), "exec"), namespace)
                yield example, printed.getvalue()
            finally:
                plt.close("all")


def _same_number(shown, printed):
    digits, _, exponent = shown.partition("e")
    decimals = len(digits.partition(".")[2])
    # Rounding can move the last decimal by one. A whole number may be a count, and gets no slack.
    rounding = 1.5 * 10.0 ** (int(exponent or 0) - decimals) if decimals > 1 else 0.0
    relative = RELATIVE_TOLERANCE * abs(float(shown))
    return abs(float(shown) - float(printed)) <= max(rounding, relative)


def agree(shown, printed):
    """Return whether two outputs are the same but for spacing and rounding."""
    first, second = NUMBER.split(shown), NUMBER.split(printed)
    words = [["".join(piece.split()) for piece in pieces[::2]] for pieces in (first, second)]
    return words[0] == words[1] and all(map(_same_number, first[1::2], second[1::2]))


def refresh(page):
    """Write under each example what it prints, and save the pictures that the page shows."""
    text, pieces, end = read(page), [], 0
    for example, printed in run(page):
        if example["picture"]:
            plt.gcf().savefig(page.parent / example["picture"], dpi=80, bbox_inches="tight")
        pieces.append(text[end : example.end("code")] + "```")
        if printed:
            lines = "".join(f"{line.rstrip()}\n" for line in printed.splitlines())
            pieces.append(f"\n\n```text\n{lines}```")
        end = example.end("code" if example["output"] is None else "output") + len("```")
    page.write_text("".join(pieces) + text[end:], encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name).resolve())
