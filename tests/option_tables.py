"""The tables of docs/options.md, from the declarations. `make docs` writes them, and a test compares them."""

import re
from pathlib import Path

from lrbpdn.options import Options
from lrbpdn.options.declared import DECLARED, GROUPS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "options.md"


def tried(name):
    option = DECLARED[name]
    if not option.tries:
        return "Its default, times powers of 2" if option.scale_of else ""
    values = ", ".join(str(value).lower().removesuffix(".0") for value in option.tries.values)
    needs = " or ".join(option.tries.needs)
    return values + (f" ({option.tries.where})" if option.tries.where else f" (with {needs})" * bool(needs))


def tables():
    for group in GROUPS:
        yield f"\n## {group.__doc__}\n\n| option | takes | meaning | the search tries |\n{'| --- ' * 4}|"
        for name in group.__annotations__:
            meaning = Options.model_fields[name].description
            yield f"| `{name}` | {Options.accepts(name)} | {meaning} | {tried(name)} |"


def page():
    between = r"(?s)(?<=<!-- make docs -->\n).*(?=\n<!-- end -->)"
    return re.sub(between, lambda _: "\n".join(tables()) + "\n", PAGE.read_text())


if __name__ == "__main__":
    PAGE.write_text(page())
