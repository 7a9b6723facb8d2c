"""Users' text, made harmless for a terminal."""

import unicodedata

_CONTROLS = {"Cc", "Cs", "Zl", "Zp"}
_REORDERING = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def visible(text: object) -> str:
    """The text on one line, with each character that a terminal would act on written as its escape."""
    return "".join(
        char.encode("unicode_escape").decode()
        if unicodedata.category(char) in _CONTROLS or unicodedata.bidirectional(char) in _REORDERING
        else char
        for char in str(text)
    )
