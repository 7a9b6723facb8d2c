"""Numbers that are written as text: read with their column's style, so that new ones are written alike."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrbpdn.data import Array
from lrbpdn.io.arrow import from_numpy, hashed, matches, to_numpy
from lrbpdn.io.tables.cells import TEXT, among, chosen, joined, lengths
from lrbpdn.io.tables.source import Body
from lrbpdn.io.text_numbers import NO_VALUE, parsed, plain_floats

NO_NUMBER = frozenset(NO_VALUE) | frozenset(
    "- -- --- – — ? . .. ... n.a. N.A. #DIV/0! #VALUE! #NUM! #REF! #NULL! #NV missing Missing".split()  # noqa: SIM905
)
"""What people and spreadsheets write in a column of numbers where there is none."""

_GAPS = "' \xa0\u202f’"
_DIGITS = (
    rf"(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+|[1-9][0-9]{{0,2}}(?:[.,{_GAPS}][0-9]{{3}})+(?:[.,][0-9]*)?)"
    r"(?:[eE][+-]?[0-9]+)?"
)
_MONEY, _SPACE = "[$€£¥₹]", "[ \xa0\u202f]?"
_AMOUNT = rf"(?:{_MONEY}{_SPACE}[-−]?)?{_DIGITS}(?:{_SPACE}(?:%|{_MONEY}))?"
NUMERAL = rf"^(?:[-+−]?{_AMOUNT}|(?:{_MONEY}{_SPACE})?\({_AMOUNT}\)|{_AMOUNT}-)$".replace("0-9", "0-9０-９")
_NEGATIVES = {("(", ")"): rf"^({_MONEY}{_SPACE})?\(([^-(]*?)\s*\)$", ("", "-"): r"^()([^-]+)-$"}
"""As accountants write them, by what stands before and after the amount."""
_WITH_UNIT = re.compile(
    rf"[-+−]?({_MONEY}{_SPACE})?[-−]?{_DIGITS}({_SPACE}(?:%|{_MONEY}|°[CF]?)| [^\W\d][\w/²³]{{0,5}})?"
)
_EITHER_WAY = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_MOSTLY = 0.8
"""With this share of numbers among its given cells, a column holds numbers, and the rest are remarks."""
_SAMPLE = 200
"""Cells from which a column's style is told."""
_MOST_DIGITS = 6
"""No filled number is good to a millionth of its column's spread, however long the given ones are."""


@dataclass(frozen=True)
class Style:
    """How a column writes its numbers."""

    decimals: int = 0
    fewest_decimals: int = 0
    """Zeros at the end are dropped down to this many."""
    point: str = "."
    thousands: str = ""
    before: str = ""
    after: str = ""
    negative: tuple[str, str] = ("-", "")

    def written(self, numbers: Array) -> tuple[Array, Any]:
        """The numbers as they are rounded, and their text."""
        scaled = np.rint(numbers * 10.0**self.decimals)
        if self.decimals > 15 or np.abs(scaled).max(initial=0) >= 2**53:
            numbers = np.array([float(f"{number:.{_MOST_DIGITS + 3}g}") for number in numbers.tolist()])
            digits = pc.replace_substring(from_numpy(np.abs(numbers)).cast(TEXT), ".", self.point)
        else:
            numbers = scaled / 10.0**self.decimals + 0.0
            digits = self._digits(np.abs(scaled).astype(np.int64))
        opening, closing = (chosen(numbers < 0, mark, "") for mark in self.negative)
        return numbers, joined(opening, self.before, digits, self.after, closing)

    def _digits(self, scaled: Array) -> Any:
        whole, fraction = (from_numpy(part).cast(TEXT) for part in np.divmod(scaled, 10**self.decimals))
        for _ in range(5 if self.thousands else 0):
            whole = pc.replace_substring_regex(whole, r"^(\d+)(\d{3})", rf"\1{self.thousands}\2")
        if not self.decimals:
            return whole
        fraction = pc.ascii_rtrim(pc.ascii_lpad(fraction, self.decimals, "0"), "0")
        fraction = pc.ascii_rpad(fraction, self.fewest_decimals, "0")
        return pc.ascii_rtrim(joined(whole, self.point, fraction), self.point)


def decimal_mark(body: Body) -> str | None:
    """The mark that the table's numbers show to be decimal, if they agree. It settles a column of `1,234`."""
    words = pa.concat_arrays([column[:_SAMPLE] for column in body.cells])
    sure = ~matches(words, _EITHER_WAY) & matches(words, NUMERAL)
    marks = [mark for mark in ".," if (sure & matches(words, rf"^[^{mark}]*[{mark}][0-9]+[^.,]*$")).any()]
    return marks[0] if len(marks) == 1 else None


def read_numbers(name: str, words: Any, body: Body, mark: str | None) -> tuple[Array, Style] | None:
    """Trimmed text as numbers, or None for another kind of column. No value is NaN, a remark infinite."""
    empty = among(words, NO_NUMBER)
    rows = np.flatnonzero(~empty)
    words = words.filter(from_numpy(~empty))
    if not len(rows):
        return None
    sample = words.take(from_numpy(np.unique(np.linspace(0, len(rows) - 1, _SAMPLE).astype(int))))
    units = [
        match.groups("") for word in _usual(sample)[0].to_pylist() if (match := _WITH_UNIT.fullmatch(word))
    ]
    if not _mostly(len(units), len(sample)):
        return None
    before, after = max(sorted(set(units)), key=units.count)
    for unit in filter(None, (before, after)):
        words = pc.utf8_trim_whitespace(pc.replace_substring(words, unit.strip(), ""))
    numbers = np.full(len(empty), np.nan)
    if (found := _plain(words, body, mark)) is None:
        words, negative = _usual(words)
        words = pc.replace_substring_regex(pc.replace_substring(words, "−", "-"), r"^-\s+", "-")
        good = matches(words, f"^[+-]?{_DIGITS}$")
        if not _mostly(int(good.sum()), len(good)):
            return None
        numbers[rows[~good]] = np.inf
        rows, words = rows[good], words.filter(from_numpy(good))
        values, style = _marked(name, words, rows, body, mark)
        found = values, replace(style, negative=negative)
    numbers[rows], style = found
    return numbers, _with_decimals(replace(style, before=before, after=after), words, numbers[rows])


def _usual(words: Any) -> tuple[Any, tuple[str, str]]:
    """With ASCII digits and a minus in front; and how negative numbers were marked."""
    if (wide := matches(words, "[０-９]")).any():
        words = chosen(wide, pc.utf8_normalize(words, "NFKC"), words)
    for marks, pattern in _NEGATIVES.items():
        if (negative := matches(words, pattern) & matches(words, NUMERAL)).any():
            return chosen(negative, pc.replace_substring_regex(words, pattern, r"-\1\2"), words), marks
    return words, ("-", "")


def _mostly(count: int, total: int) -> bool:
    """A short column may have one remark."""
    return count >= _MOSTLY * total or count == total - 1 > 1


def _plain(words: Any, body: Body, mark: str | None) -> tuple[Array, Style] | None:
    """The quick way, where there is one kind of mark and it is known to be decimal."""
    if mark == ",":
        if to_numpy(pc.match_substring(words, ".")).any():
            return None
        words = pc.replace_substring(words, ",", ".")
    numbers = plain_floats([words], body.semicolons and mark is None)
    return None if numbers is None else (numbers, Style(point=mark or "."))


def _marked(name: str, words: Any, rows: Array, body: Body, mark: str | None) -> tuple[Array, Style]:
    unsure = matches(words, _EITHER_WAY)
    digits, other = words, "." if mark == "," else ","
    if settled := bool(mark and unsure.any() and (unsure | ~matches(words, f"[{other}]")).all()):
        digits = pc.replace_substring(pc.replace_substring(words, other, ""), ",", ".")
    column = replace(hashed(name, [digits]), place=lambda at: body.place(rows[at]))
    numbers = parsed(column, "cell", body.semicolons and not settled, [], body.warnings)
    # The last mark of a number is decimal, unless the digits alone make up its value.
    point, thousands = mark or ("," if body.semicolons else "."), ""
    marked = np.flatnonzero(matches(words, f"^[^eE]*[.,{_GAPS}][^eE]*$"))[:_SAMPLE]
    for word, number in zip(words.take(from_numpy(marked)).to_pylist(), numbers[marked], strict=True):
        marks = re.findall(f"[.,{_GAPS}]", word)
        if abs(number) != float(re.sub(r"\D", "", word)) or not number:
            point = marks.pop()
        thousands = marks[0] if marks else thousands
    return numbers, Style(point=point if point != thousands else ",."[point == ","], thousands=thousands)


def _with_decimals(style: Style, words: Any, numbers: Array) -> Style:
    at = to_numpy(pc.find_substring(words, style.point))
    decimals = np.where(at < 0, 0, lengths(words) - at - 1)
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    if not len(sizes):
        return style
    middle = float(np.median(sizes))
    spread = float(np.median(np.abs(sizes - middle))) or middle
    useful = min(max(_MOST_DIGITS - int(np.floor(np.log10(min(middle, spread)))), 0), 300)
    if matches(words[: 10 * _SAMPLE], "[eE]").any():
        return replace(style, decimals=useful)
    most = min(int(decimals.max()), max(useful, int(decimals.min())))
    return replace(style, decimals=most, fewest_decimals=int(decimals.min()))
