"""Assemble one self-contained page from its files in html/, css/ and js/."""

import base64
import hashlib
import html
import json
import os
import re
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import quote

_IMPORT = re.compile(r'^import \{[^}]*\} from "([\w./-]+)";\n', re.MULTILINE)
_CSS_IMPORT = re.compile(r'^@import "([\w./-]+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)
_SURROGATE = re.compile("[\ud800-\udfff]")


def assemble(name: str, folder: Path = Path(__file__).parent, /, **markup: str) -> str:
    """The page of this name, with each `$field` of its template replaced by ready-made markup."""
    script = "\n".join(_modules(folder / "js" / f"{name}.js", {}).values())
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return Template((folder / "html" / f"{name}.html").read_text("utf-8")).substitute(
        markup, style=styles(folder / "css" / f"{name}.css"), script=script, script_digest=digest
    )


def as_text(value: object) -> str:
    """Markup that shows a value as it is, in an element or in a quoted attribute."""
    return html.escape(legible(str(value)))


def as_url(path: str | Path) -> str:
    """A relative path as the target of a link."""
    return quote(os.fsencode(Path(path).as_posix()))


def as_json(value: Any) -> str:
    """JSON that cannot end the script element that holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def legible(text: str) -> str:
    """The text with � for each byte of a file's name that was not UTF-8."""
    return _SURROGATE.sub("\ufffd", text)


def _modules(path: Path, found: dict[Path, str]) -> dict[Path, str]:
    """A module's source, after those of all that it imports.

    A page on disk may not import files, so they become one script, and share one scope.
    """
    if path not in found:
        source = path.read_text("utf-8")
        for imported in _IMPORT.findall(source):
            _modules(Path(os.path.normpath(path.parent / imported)), found)
        found[path] = _EXPORT.sub("", _IMPORT.sub("", source))
    return found


def styles(path: Path) -> str:
    """A style sheet, with each that it imports in its place."""
    return _CSS_IMPORT.sub(lambda match: styles(path.parent / match[1]), path.read_text("utf-8"))
