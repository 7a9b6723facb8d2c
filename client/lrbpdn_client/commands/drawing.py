"""A stack's map and one of its sections, drawn in a terminal."""

import numpy as np
from rich.text import Text

from lrbpdn.data import Array
from lrbpdn.model import Gather, MapAxis, TraceMap
from lrbpdn_client.commands import output

_STATES = {"l": ("#", "blue", "live"), "f": ("o", "bold yellow", "to fill in"), "o": (".", "dim", "outside")}
_SHADES = ".:-=+*#%@"
"""From trough to peak, where there are no colours. A blank is a missing trace."""
_LINES, _WIDEST = 24, 104


def room() -> tuple[int, int]:
    """The lines and the columns of a picture."""
    return _LINES, max(min(output.console().width, _WIDEST) - 4, 8)


def print_map(found: TraceMap) -> None:
    """With the longer side across."""
    rows, axes = found.rows, found.axes
    if axes[0].size > axes[-1].size:
        rows, axes = ["".join(column) for column in zip(*rows, strict=True)], axes[::-1]
    sides = zip(("across", "down"), axes[::-1], strict=False)
    each = int(np.prod([axis.stride for axis in axes]))
    told = [f"{_span(axis, 0, axis.size - 1)} {way}" for way, axis in sides]
    _heading("Map", ", ".join(told) + f"; a mark shows one of {each:,} traces" * (each > 1))
    for row in rows:
        _line(Text.assemble(*(_STATES[letter][:2] for letter in row)))
    _line(
        Text("   ").join(Text.assemble((mark, style), f" {name}") for mark, style, name in _STATES.values())
    )


def print_section(section: Gather, axes: list[MapAxis], filled: bool) -> None:
    """The middle traces at the times of most energy, as recorded and, if `filled`, afterwards."""
    console, along = output.console(), section.along or 0
    width = room()[1] // 2 - 1 if filled else room()[1]
    shown = slice(first := max(len(section.stations) - width, 0) // 2, first + width)
    after = np.array(section.after[shown], float)
    before = np.array([trace or np.full(after.shape[1], np.nan) for trace in section.before[shown]], float)
    coloured = console.color_system in ("256", "truecolor") and not console.no_color
    count = min(_LINES * (1 + coloured), after.shape[1])
    start = int(np.convolve((after**2).sum(axis=0), np.ones(count), "valid").argmax())
    panels = [panel[:, start : start + count].T for panel in (before, after)]
    reach = np.quantile(np.abs(panels[1][panels[1] != 0]), 0.98) if panels[1].any() else 1.0
    title = _span(axes[1 - along], section.station, section.station) if len(axes) > 1 else "section"
    stations, times = section.stations[shown], section.times[start : start + count]
    told = f"{_span(axes[along], stations[0], stations[-1])} across, {times[0]:.3g} to {times[-1]:.3g} s down"
    _heading(title.capitalize(), told + ("; recorded, and filled in" if filled else ""))
    draw = _in_greys if coloured else _in_letters
    drawn = [draw((panel / reach).clip(-1, 1) / 2 + 0.5) for panel in panels[: 1 + filled]]
    for parts in zip(*drawn, strict=True):
        _line(Text(" |" if not coloured else "  ").join(parts))
    if not filled:
        output.say("  To see it filled in too, solve it, and give the output as --filled.", "dim")


def _in_letters(levels: Array) -> list[Text]:
    shades = np.array([*_SHADES, " "])[
        np.nan_to_num(np.rint(levels * (len(_SHADES) - 1)), nan=-1).astype(int)
    ]
    return [Text("".join(row)) for row in shades]


def _in_greys(levels: Array) -> list[Text]:
    """Two samples to a character. Of a terminal's 256 colours, 232 to 255 are greys and 136 is ochre."""
    colours = np.nan_to_num(232 + np.rint(23 * levels), nan=136).astype(int)
    return [
        Text.assemble(*(("▀", f"color({top}) on color({low})") for top, low in zip(*pair, strict=True)))
        for pair in zip(colours[::2], colours[1::2], strict=False)
    ]


def _span(axis: MapAxis, first: int, last: int) -> str:
    low, high = (axis.first + axis.step * place for place in (first, last))
    return f"{axis.name} {low}" + f" to {high}" * (high > low)


def _heading(title: str, told: str) -> None:
    output.say()
    output.console().print(Text.assemble((title, "bold"), (f": {told}", "dim")), soft_wrap=True)


def _line(text: Text) -> None:
    output.console().print(Text("  ") + text, no_wrap=True, crop=True, overflow="ellipsis")
