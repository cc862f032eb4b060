"""Numbers and labels as people and spreadsheets type them."""

from __future__ import annotations

import re
import unicodedata

# Byte-order marks and zero-width spaces are invisible; word processors write their own minus.
_TYPOGRAPHY = {0xFEFF: None, 0x200B: None, 0x2212: "-"}
_PLAIN_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)")
_GROUPED_NUMBER = {
    ".": re.compile(r"[+-]?([1-9]\d{0,2}([, ']\d{3})+|\d+)(\.\d*)?(e[+-]?\d+)?"),
    ",": re.compile(r"[+-]?([1-9]\d{0,2}([. ']\d{3})+|\d+)(,\d*)?(e[+-]?\d+)?"),
}
MISSING_WORDS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "none", "null", "?", "."})


def tidy(text: str | bytes) -> str:
    """Remove padding, letter case and typographic variants from a cell."""
    if isinstance(text, bytes):
        text = text.decode(errors="replace")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    return text.strip().casefold()


def plain_number(text: str) -> float | None:
    """Read a tidy cell that is a number as programs write them, or return None."""
    return float(text) if _PLAIN_NUMBER.fullmatch(text) else None


def parse_numbers(cells: dict[int, str], name: str) -> list[float]:
    """Read the tidy cells of one column, keyed by row. Missing ones become NaN.

    A comma may be a decimal mark or separate thousands. The column as a whole must settle
    which: "1,234" is read beside "2,5" or beside "2.5", but never by a guess.
    """
    texts = ["nan" if text in MISSING_WORDS else text for text in cells.values()]
    if all(map(_PLAIN_NUMBER.fullmatch, texts)):
        return [float(text) for text in texts]

    by_point, by_comma = ([_with_decimal_mark(text, mark) for text in texts] for mark in ".,")
    for (row, text), point, comma in zip(cells.items(), by_point, by_comma):
        if point is None and comma is None:
            raise ValueError(
                f"{name} has {text!r} at row {row}, which is not a number. Correct or drop that "
                "row; leave out units and headers."
            )
    readings = [
        [number for number in reading if number is not None]
        for reading in (by_point, by_comma)
        if None not in reading
    ]
    marked = [(row, text) for row, text in cells.items() if "," in text or "." in text]
    if len(readings) == 1 or not marked:
        return readings[0]
    row, text = next((cell for cell in marked if "," in cell[1]), marked[0])
    raise ValueError(
        f"{name} has {text!r} at row {row}, and the column does not settle whether its decimal "
        "mark is a point or a comma. Convert it to numbers first, for example with "
        "pandas.read_csv(..., decimal=',') or (..., thousands=',')."
    )


def _with_decimal_mark(text: str, mark: str) -> float | None:
    if _GROUPED_NUMBER[mark].fullmatch(text):
        return float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(mark, "."))
    return plain_number(text) if mark == "." or "." not in text else None
