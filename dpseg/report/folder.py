"""Publish one input's results atomically, without harming anyone else's files.

Files are written to a hidden staging folder. A new result is then one rename. To replace an old
one, a claim that lists both sets of files takes the summary's place while they are exchanged, so
whatever an interruption leaves is known to be ours, and known to be unfinished. Runs side by
side stage apart, and take turns at the exchange.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from dpseg import __version__
from dpseg.errors import InputError
from dpseg.report.edits import edited, keep_edits, table_digests
from dpseg.report.staging import clear, locked, staging_folder
from dpseg.sources.dicom import is_dicom_file, series_of
from dpseg.sources.names import CHECK, MARKS, identity

FORMAT = 1
SUMMARY, MODEL = "summary.json", "model.json"
_STAGING = ".dpseg-partial"
_CLAIM = ".dpseg-claim.json"

Record = dict[str, Any]
Content = str | bytes | Callable[[], Iterable[str]]  # A large file comes in parts.


class TakenError(InputError):
    """Another run has put another input's results where these were to go."""


@dataclass(frozen=True)
class ResultFolder:
    path: Path

    def record(self) -> Record | None:
        """The record of the finished result here."""
        return self._read(SUMMARY)

    def summary(self) -> Record | None:
        """The record of the finished result here, if all its files are still there."""
        record = self.record()
        whole = record and all((self.path / name).is_file() for name in record["files"])
        return record if whole else None

    def manifest(self) -> Record | None:
        """The `source` and `files` of the result here, finished or not."""
        # Another run may swap the one for the other between two looks.
        return next(filter(None, map(self._read, (_CLAIM, SUMMARY) * 2)), None)

    def files(self) -> list[str]:
        """What dpseg wrote here, the summary aside."""
        manifest = self.manifest()
        return manifest["files"] if manifest else []

    def belongs_to(self, source: Path | None) -> bool:
        """Whether the result here came from `source`, also if both have been moved together."""
        manifest = self.manifest()
        if manifest is None or source is None:
            return manifest is not None and manifest["source"] is None
        stored, current = manifest["source"] or {}, self._describe(source)
        if any(stored.get(key) == value for key, value in current.items()):
            return True
        # A DICOM series stands under its first file, which may have gone, or be first no longer.
        settings = manifest.get("settings") or {}
        if not (settings.get("stack") or settings.get("join")) or not is_dicom_file(source):
            return False
        pairs = ((Path(str(stored.get(key))), Path(value)) for key, value in current.items())
        first = next((source.with_name(a.name) for a, b in pairs if a.parent == b.parent), None)
        return first is not None and (not first.exists() or first in series_of(source))

    def reserve(self, source: Path) -> None:
        """Make a folder with no result this source's, so that no other is given it."""
        if self.manifest() is None:
            claim = {"dpseg": __version__, "source": self._describe(source), "files": []}
            replace_file(self.path / _CLAIM, json.dumps(claim))

    def is_vacant(self) -> bool:
        """Whether there is no such folder, or one that holds only other folders and marks."""
        try:
            return all(entry.is_dir() or entry.name in MARKS for entry in self.path.iterdir())
        except FileNotFoundError:
            return not self.path.is_symlink()
        except OSError:
            return not os.path.lexists(self.path)

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """An empty folder to write into, which is gone after the block.

        An error in writing there names the file by the place that it was to have.
        """
        self.tidy()
        # Inside a folder that exists, since its parent may be read-only or on another disk.
        root = self._staging_root(self.path if self.path.is_dir() else self.path.parent)
        with staging_folder(root) as folder:
            try:
                yield folder
            except OSError as error:
                name = Path(str(error.filename or folder))
                if name.is_relative_to(folder):
                    error.filename = self.path / name.relative_to(folder)
                raise

    def turn(self) -> AbstractContextManager[None]:
        """Wait until no other run is changing what is at this path, and keep them waiting."""
        return locked(self._staging_root(self.path.parent) / "turn")

    def wait(self) -> None:
        """Until any exchange of files here has ended."""
        if (root := self._staging_root(self.path)).is_dir():
            with suppress(OSError), locked(root / "exchange"):
                pass

    def tidy(self, *, ours_too: bool = False) -> None:
        """Remove whatever dead runs have left, and on request what this process is writing."""
        for place in (self.path, self.path.parent):
            clear(self._staging_root(place), ours_too=ours_too)

    def publish(
        self,
        staged: Path,
        source: Path | None,
        record: Record,
        *,
        unless_done: bool = False,
        run: Path | None = None,
    ) -> Record:
        """Add the summary to the staged files, and put them in place. Returns the summary.

        With `unless_done`, an equal result that another run has just published is left as it is.
        Nothing is published once the folder `run` has gone.
        """
        files = sorted(p.relative_to(staged).as_posix() for p in staged.rglob("*") if p.is_file())
        origin = source and self._describe(source)
        record = {
            "format": FORMAT,
            **record,
            "dpseg": __version__,
            "source": origin,
            "files": files,
            "digests": table_digests(staged, files),
        }
        _write_summary(staged, record)
        _check_running(run)
        if not os.path.lexists(self.path):
            try:
                staged.rename(self.path)
                return record
            except OSError:
                if not self.path.is_dir():  # Otherwise another run came first.
                    raise
        with locked(self._staging_root(self.path) / "exchange"):
            _check_running(run)
            if source and self.manifest() and not self.belongs_to(source):
                raise TakenError(f"{self.path} holds the results of another input")
            if unless_done and (done := self.finished(source, record["fingerprint"])):
                return done
            if self.belongs_to(source) and (notes := keep_edits(self.path, self.record() or {})):
                record["notes"] = [*record["notes"], *notes]
                _write_summary(staged, record)
            self._exchange(staged, source, record)
        return record

    def finished(self, source: Path | None, fingerprint: str) -> Record | None:
        """The record of a whole result of this source, if it has this fingerprint."""
        done = self.summary() if self.belongs_to(source) else None
        same = done and done.get("fingerprint") == fingerprint and not edited(self.path, done)
        return done if same else None

    def _exchange(self, staged: Path, source: Path | None, record: Record) -> None:
        old = [*self.files(), SUMMARY] if self.belongs_to(source) else []
        for name in [*record["files"], SUMMARY]:
            if name not in old and os.path.lexists(self.path / name):
                raise InputError(f"{self.path / name} is in the way; move it, or choose another -o")
        claim = record | {"files": sorted({*old, *record["files"]} - {SUMMARY})}
        (staged / _CLAIM).write_text(json.dumps(claim))
        (staged / _CLAIM).replace(self.path / _CLAIM)
        # Files that stay are swapped in one step, since a batch may be reading the model.
        for name in [SUMMARY, *set(old).difference(record["files"])] if old else ():
            (self.path / name).unlink(missing_ok=True)
        for subfolder in {(self.path / name).parent for name in old} - {self.path}:
            with suppress(OSError):
                subfolder.rmdir()
        for name in [*record["files"], SUMMARY]:
            (self.path / name).parent.mkdir(exist_ok=True)
            (staged / name).replace(self.path / name)
        (self.path / _CLAIM).unlink()

    def _staging_root(self, place: Path) -> Path:
        name = hashlib.sha256(os.fsencode(self.path.name)).hexdigest()[:12]
        return place / f"{_STAGING}-{name}"

    def _describe(self, source: Path) -> dict[str, str]:
        path = identity(source)
        try:
            return {"path": str(path), "relative": os.path.relpath(path, self.path.resolve())}
        except ValueError:  # Another drive, on Windows
            return {"path": str(path)}

    def _read(self, name: str) -> Record | None:
        try:
            record = json.loads((self.path / name).read_bytes())
            names = [PurePosixPath(file) for file in record["files"]]
            inside = all(n.parts and not n.is_absolute() and ".." not in n.parts for n in names)
            ours = "dpseg" in record and isinstance(record["source"], dict | None)
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return record if ours and inside else None


def _write_summary(staged: Path, record: Record) -> None:
    write_text(staged / SUMMARY, json.dumps(record, indent=2, allow_nan=False) + "\n")


def _check_running(run: Path | None) -> None:
    if run and not run.is_dir():
        raise InputError("the run was stopped")


def place_of(error: OSError) -> str:
    """The path at fault, short of any staging folder, whose name would mean nothing to a user."""
    return str(error.filename or "").partition(_STAGING)[0]


def folder_for(source: Path, parent: Path, taken: set[str], stem: str = "") -> ResultFolder:
    """The source's folder under `parent`: its stem, or a longer name if another has that.

    `taken` holds the folders that this run has handed out, and gains the one returned.
    """
    stem = stem or source.stem
    stem = stem if stem.strip(".") else "image"
    longer = f"{stem}-{source.suffix[1:].lower()}" if source.suffix else stem
    vacant = None
    for number in range(2**31):
        name = (stem, longer)[number] if number < 2 else f"{longer}-{number}"
        folder = ResultFolder(parent / name)
        if str(folder.path).casefold() in taken:
            continue
        empty = folder.is_vacant()  # Asked first, since another run may publish at any moment.
        if folder.belongs_to(source):
            vacant = folder
            break
        if empty and name != CHECK:
            vacant = vacant or folder
            if number > 0:  # The stem may have come free since this source took the longer name.
                break
    assert vacant is not None
    taken.add(str(vacant.path).casefold())
    return vacant


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Name the file in any error of the system's, which for a full disk names none."""
    try:
        yield path
    except OSError as error:
        error.filename = error.filename or path
        raise


def write_text(path: Path, text: str) -> None:
    with writing(path):
        path.write_text(text, "utf-8", "surrogateescape", newline="")


def encoded(content: Content) -> Iterator[bytes]:
    for part in [content] if isinstance(content, str | bytes) else content():
        yield part.encode("utf-8", "surrogateescape") if isinstance(part, str) else part


def replace_file(path: Path, content: Content) -> None:
    """Write a file whole or not at all."""
    try:
        with ResultFolder(path).staging() as staged:
            with (staged / path.name).open("wb") as file:
                file.writelines(encoded(content))
            (staged / path.name).replace(path)
    except OSError as error:
        error.filename = path
        raise
