"""Split delimited text into rows of cells: the encoding, comments and the delimiter."""

import codecs
import csv
import re
from typing import NamedTuple

from dpseg.errors import InputError
from dpseg.table.numbers import is_number

MAX_COLUMNS = 10_000  # A wider table is refused.
WHITESPACE = " "
_DELIMITERS = "\t;|,"  # On a tie the earlier wins: a comma may be a decimal mark, the others not.
_SNIFFED_LINES, _SNIFFED_CHARACTERS = 200, 1000  # That decide the delimiter
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A spreadsheet's #N/A, #DIV/0! or ####, and a colour such as #ff8800, start rows and not comments.
_COMMENT = re.compile(
    r"\s*(#(?!N/A|[A-Z/0]+[!?]|(?:NV|N/D|NA|#+)[,;\t]|[0-9a-fA-F]{6}[,;\t ])|%\s|//)"
)


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    rows: list[Row]  # None is empty.
    comments: list[Row]  # Split like the rows, because `numpy.savetxt` puts its header in one.
    delimiter: str


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{columns:,} columns are above the limit of {MAX_COLUMNS:,}; save fewer, or their "
            "principal components, or transpose the table if its columns are the things to cluster"
        )


def decode(data: bytes, notes: list[str]) -> str:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("an .xls or encrypted workbook cannot be read; save it as CSV or .xlsx")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"the file is cut off, or is not text in {encoding}") from error
        # Code pages agree on digits and signs, so a wrong guess can only misspell a name.
        text = data.decode("cp1252", errors="replace")
        notes.append("the file is not UTF-8: names are read as Windows-1252")
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if re.search(r"[\x00-\x08\x0e-\x1a]", text):
        raise InputError("not a table: the file is neither text nor .npy")
    return text


def split_rows(text: str, *, comments: bool = True) -> Sheet:
    """Without `comments`, a line that begins like one is a row."""
    lines = re.split(r"\r*\n|\r", text) if "\r" in text else text.split("\n")
    declared = re.fullmatch(r'"?sep=([^"])"?[,;\s]*', lines[0], re.IGNORECASE)  # Excel's hint
    if declared:
        lines[0] = ""
    remarks = {}
    for i, line in enumerate(lines):
        if comments and (mark := _COMMENT.match(line)):
            remarks[i + 1], lines[i] = line[mark.end() :], ""
    delimiter = declared[1] if declared else _sniff([line for line in lines if line.strip()])

    rows, start = [], 1
    reader = csv.reader(
        (_tidy(line, delimiter) + "\n" for line in lines),
        delimiter=delimiter,
        skipinitialspace=True,
        strict=True,  # Otherwise an unclosed quote swallows the rows below it.
    )
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if any(cells):
                check_width(len(cells))
                rows.append(Row(start, cells))
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {start}: a quote is unclosed or misplaced ({error})") from error
    if not rows:
        raise InputError("the file holds no rows")
    return Sheet(rows, [Row(n, _split(line, delimiter)) for n, line in remarks.items()], delimiter)


def _tidy(line: str, delimiter: str) -> str:
    if delimiter == WHITESPACE:
        return re.sub(r'\s#\s[^"]*$', "", line).replace("\t", " ").strip()
    return re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line) if '" ' in line else line


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(
            csv.reader([_tidy(line, delimiter)], delimiter=delimiter, skipinitialspace=True)
        )
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _sniff(lines: list[str]) -> str:
    """The delimiter that splits most lines and leaves the most digits in cells that are numbers."""
    lines = [line[:_SNIFFED_CHARACTERS] for line in lines[:: len(lines) // _SNIFFED_LINES + 1]]

    def digits(line: str, delimiter: str) -> int:
        return sum(map(str.isdigit, "".join(filter(is_number, _split(line, delimiter)))))

    usual = [d for d in _DELIMITERS if 2 * sum(d in line for line in lines) >= len(lines)]
    best = max(
        usual or _DELIMITERS + WHITESPACE, key=lambda d: sum(digits(line, d) for line in lines)
    )

    def is_spaced(line: str) -> bool:
        """Spaces also occur within the text of a table that has another delimiter."""
        words = "".join(cell for cell in _split(line, WHITESPACE) if not is_number(cell))
        within_text = words and ("\t" in line or best in words)
        return not within_text and digits(line, WHITESPACE) > digits(line, best)

    return WHITESPACE if 2 * sum(map(is_spaced, lines)) >= len(lines) else best
