"""One self-contained page from its files in html/, css/ and js/."""

import base64
import hashlib
import html
import json
import re
from importlib.resources import files
from string import Template
from typing import Any

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w-]+)\.js";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)
_SURROGATE = re.compile("[\ud800-\udfff]")


def assemble(name: str, **markup: str) -> str:
    """The page of this name, with each `$field` of its template replaced by ready-made markup."""
    script = "\n".join(_modules(name, {}).values())
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    style = _read("css", "base") + _read("css", name)
    return Template(_read("html", name)).substitute(
        markup, style=style, script=script, script_digest=digest
    )


def as_text(value: object) -> str:
    """Markup that shows a value as it is, in an element or in a quoted attribute."""
    return html.escape(legible(str(value)))


def as_json(value: Any) -> str:
    """JSON that cannot end the script element that holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def legible(text: str) -> str:
    """The text with � for each byte of a file's name that was not UTF-8."""
    return _SURROGATE.sub("\ufffd", text)


def _modules(name: str, found: dict[str, str]) -> dict[str, str]:
    """A module's source, after those of all that it imports.

    A page on disk may not import files, so they become one script, and share one scope.
    """
    if name not in found:
        source = _read("js", name)
        for imported in _IMPORT.findall(source):
            _modules(imported, found)
        found[name] = _EXPORT.sub("", _IMPORT.sub("", source))
    return found


def _read(kind: str, name: str) -> str:
    return (files("dpseg.report.page") / kind / f"{name}.{kind}").read_text("utf-8")
