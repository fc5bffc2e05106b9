"""Save: write each picture's marks, and run `dpseg segment --marks` on those files."""

import io
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from dpseg.batch.output_folder import OutputFolder
from dpseg.batch.own_files import PALETTE, RESULTS
from dpseg.paint.inputs import Input
from dpseg.paint.store import write_whole
from dpseg.report.folder import MODEL
from dpseg.report.page.repeat import shell_command
from dpseg.settings import WITH_A_MODEL, Settings
from dpseg.sources.names import inert

_KINDS_NAMED = 8


@dataclass(frozen=True)
class Command:
    """How `dpseg mark` was called.

    Attributes:
        paths: The inputs as they were named, folders among them.
        words: The options that `segment` gets as they are.
        mask: Only for the marked pictures, so not part of the command for a folder.
    """

    paths: Sequence[Path]
    out: Path
    settings: Settings
    words: Sequence[str] = ()
    mask: Path | None = None

    def segment(self, settings: Settings, marks: Path | None) -> list[str]:
        """The arguments that give the results: of one file of `marks`, or of all those in `out`."""
        words = ["segment", *map(_word, self.paths), "-o", _word(self.out)]
        words += ["--marks", _word(marks or self.out)] + ["--shared-palette"] * (marks is None)
        words += ["--mask", _word(self.mask)] if self.mask else []
        return [*words, *settings.arguments(settings.record()), *self.words]

    def apply(self, settings: Settings, model: Path) -> list[str]:
        """The arguments that label the first input's folder with a model. It holds the names."""
        folder = self.paths[0] if self.paths[0].is_dir() else self.paths[0].parent
        out = self.out / "all" if self.out.name in ("", "..") else Path(f"{self.out}-all")
        words = ["segment", _word(folder), "--model", _word(model), "-o", _word(out)]
        return [
            *words,
            *replace(settings, names=None, discover=False).arguments(WITH_A_MODEL),
            *self.words,
        ]

    def outcome(
        self, settings: Settings, marks: Path | None, records: list[dict[str, Any]], total: int
    ) -> dict[str, str]:
        """What the user is told once `segment` has given these records, of so many inputs."""
        folder, table = marks.parent if marks else self.out, OutputFolder(self.out).place(RESULTS)
        model = folder / (MODEL if marks else PALETTE)
        return {
            "folder": str(folder),
            "labelled": _labelled(records, total) + f" The shares are in {table}." * bool(table),
            "apply": _as_line(self.apply(settings, model)),
            "again": _as_line(self.segment(settings, marks)),
        }


def marks_path(one: Input, stacked: bool) -> Path:
    return one.folder / ("marks.tif" if stacked else "marks.png")


def write_marks(path: Path, marks: np.ndarray, colours: Mapping[int, str]) -> None:
    """A file of ids. A PNG has a palette too, so that in an editor it looks as it was painted."""
    file = io.BytesIO()
    if path.suffix == ".tif":
        import tifffile

        tifffile.imwrite(file, marks, photometric="minisblack", compression="zlib")
    else:
        image = Image.fromarray(marks[0])
        image.putpalette(bytes.fromhex("".join(colours.get(n, "#000000")[1:] for n in range(256))))
        image.save(file, "PNG", transparency=0, compress_level=3)
    write_whole(path, file.getvalue())


class Run:
    """`dpseg segment` in a process of its own, which neither slows painting nor can differ."""

    def __init__(self, arguments: list[str]) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (`finish` closes it)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "dpseg", *arguments, "--json", "--quiet"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=self._errors,
        )

    def finish(self, advance: Callable[[int], None]) -> tuple[list[dict[str, Any]], list[str]]:
        """Wait for the end. Returns the records of the inputs that were done, and the errors."""
        records = []
        with self._errors, self._process as process:
            for line in process.stdout or ():
                records.append(json.loads(line))
                advance(len(records))
            code = process.wait()
            self._errors.seek(0)
            lines = os.fsdecode(self._errors.read()).splitlines()
        errors = [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]
        if code and not errors:
            errors = lines[-1:] or [f"dpseg segment ended with exit code {code}"]
        return [record for record in records if record["status"] != "failed"], errors

    def stop(self) -> None:
        """Results appear whole or not at all, so this spoils none."""
        self._process.terminate()


def _labelled(records: list[dict[str, Any]], total: int) -> str:
    """A sentence on what Save did to so many inputs."""
    groups = [group["name"] or f"kind {group['id']}" for group in records[0]["groups"]]
    what = (
        f"{len(records):,} of {total:,} pictures" if total > 1 else Path(records[0]["input"]).name
    )
    kinds = ", ".join(groups) if len(groups) <= _KINDS_NAMED else f"{len(groups)} kinds"
    return f"Labelled {what} with {kinds}."


def _as_line(arguments: list[str]) -> str:
    return " ".join(filter(None, shell_command(["dpseg", *arguments])))


def _word(path: Path) -> str:
    return inert(str(path))
