"""Formulas, charts, names and ranges follow the rows that move down, as they do in Excel."""

import posixpath
import re
from collections.abc import Callable
from html import unescape

_FORMULA = re.compile(r"(<(?:\w+:)?(?:f|formula[12]?|definedName)(?:\s[^>]*[^/>])?>)([^<]+)")
_RANGES = re.compile(r"""(\s(?:ref|sqref)=["'])([^"']+)""")
_REFERENCE = re.compile(
    r"""(?:"|&quot;).*?(?:"|&quot;)|(?<![\w.\]])((?:(?:'|&apos;).+?(?:'|&apos;)|[\w.]+)!)?"""
    r"(\$?[A-Z]{1,3}\$?\d+(?::\$?[A-Z]{1,3}\$?\d+)?)(?![\w(!])"
)
_CHAIN = "calcChain.xml"


def move_references(parts: dict[str, bytes], path: str, title: str, new_line: Callable[[int], int]) -> None:
    """`path` and `title` are those of the sheet whose rows move."""

    def moved(ranges: str) -> str:
        return re.sub(r"\d+", lambda line: str(new_line(int(line[0]))), ranges)

    def formula(text: str, own: bool) -> str:
        def reference(found: re.Match[str]) -> str:
            sheet = unescape(found[1] or "")[:-1].strip("'").replace("''", "'")
            ours = found[2] and (sheet == title if found[1] else own)
            return (found[1] or "") + moved(found[2]) if ours else found[0]

        return _REFERENCE.sub(reference, text)

    folder, base = posixpath.split(path)
    relations = parts.get(f"{folder}/_rels/{base}.rels", b"").decode()
    attached = {posixpath.basename(target) for target in re.findall(r'Target="([^"]*)"', relations)}
    for name in list(parts):
        if name.endswith(_CHAIN):
            del parts[name]  # The order of calculation names cells, and Excel makes it anew.
        elif name.endswith((".xml", ".rels")) and not name.startswith(("customXml", "docProps")):
            xml = re.sub(rf"<[^<>]*{_CHAIN}[^<>]*>", "", parts[name].decode(errors="surrogateescape"))
            own = name == path
            xml = _FORMULA.sub(lambda found: found[1] + formula(found[2], own), xml)  # noqa: B023
            if own or posixpath.basename(name) in attached:
                xml = _RANGES.sub(lambda found: found[1] + moved(found[2]), xml)
            parts[name] = xml.encode(errors="surrogateescape")
