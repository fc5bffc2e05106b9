"""Keep the files that cover a whole output folder in agreement with the results in it.

None of them is ever edited. After each run they are made anew from the summaries on disk, and
those that nothing calls for any more are removed. A file that dpseg did not write is left alone.
"""

import csv
import io
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from dpseg.batch.fingerprint import digest
from dpseg.errors import InputError
from dpseg.report.folder import SUMMARY, Record, ResultFolder, replace_file
from dpseg.report.folder_tables import OBJECTS, Stored, objects_csv, results_csv, shares_csv
from dpseg.report.records import located
from dpseg.sources.names import inert

PALETTE, SHARES, GROUP_SHARES = "palette.json", "shares.csv", "group-shares.csv"
RESULTS, SIZES, INDEX = "results.csv", "object-sizes.png", "index.html"
_SIGNATURE = "Written by dpseg"
# How each of our files begins. The index carries a seal instead.
_OPENINGS = {
    PALETTE: rb'\{"kind":"dpseg model"',
    SHARES: rb"input(,class_\d+)+\n",
    GROUP_SHARES: rb"input(,group_\d+)+\n",
    RESULTS: rb"input,group,name,hex,share,[a-z_,]+,objects,folder\n",
    OBJECTS: rb"input,id,[a-z_,0-9]+,solidity,folder\n",
    SIZES: rb"(?s)\x89PNG.{1,80}Software\x00" + _SIGNATURE.encode(),
}
_OPENING_BYTES = 1 << 20  # How much of a file is read to tell whether it is ours
_IMAGE_KEYS = {"input", "width", "height", "k", "classes", "notes", "settings", "outputs"}
_SECOND_NAME = "dpseg-"  # Put before the name of one of these if a user's file has the first
_RENAMED = (RESULTS, OBJECTS, SIZES, INDEX)


@dataclass(frozen=True)
class OutputFolder:
    path: Path

    def place(self, name: str) -> Path | None:
        """Where a file of ours is or would go; None if the user's files have taken its names."""
        paths = [self.path / name] + [self.path / (_SECOND_NAME + name)] * (name in _RENAMED)
        free = (path for path in paths if not os.path.lexists(path))
        return next(filter(is_ours, paths), None) or next(free, None)

    def has(self, name: str) -> bool:
        return (path := self.place(name)) is not None and path.exists()

    def check_free_for_palette(self) -> None:
        for name in (PALETTE, SHARES):
            if self.place(name) is None:
                raise InputError(f"{self.path / name} is in the way; move it, or choose another -o")

    def write_palette(self, text: str) -> Path:
        path = self.path / PALETTE
        if not path.exists() or path.read_bytes() != text.encode():
            for name in (SHARES, GROUP_SHARES):
                self._remove(name)  # Its columns are another palette's.
            replace_file(path, text.encode())
        return path

    def refresh(
        self, run: Sequence[Record] = (), *, index: bool = False, model: Path | None = None
    ) -> list[str]:
        """Rebuild the folder's files, and those of any output folder that shares results with it.

        Args:
            run: The records of the run that has just ended, whose failures the index shows.
            index: Whether to write an index even if there is none yet.
            model: The run's `--model`, which is never removed.

        Returns:
            Notes for the user.
        """
        if not (index or self.path.is_dir()):
            return []
        notes = self._rebuild(run, index, model)
        folders = [Path(record["outputs"]["summary"]).parent for record in _done(run)]
        for other in self._overlapping(folders):
            with suppress(OSError, InputError):  # It is not this run's to write to.
                other._rebuild((), False, model)
        return notes

    def _overlapping(self, folders: list[Path]) -> Iterator["OutputFolder"]:
        """Output folders within this one, and those around it that list any of these results."""
        for place, names in _walk(self.path):
            if place != self.path and {RESULTS, _SECOND_NAME + RESULTS} & set(names):
                yield from filter(lambda inner: inner.has(RESULTS), [OutputFolder(place)])
        root = self.path.resolve()
        for outer in map(OutputFolder, root.parents):
            with suppress(OSError, csv.Error):
                if (table := outer.place(RESULTS)) and table.exists():
                    text = io.StringIO(table.read_text("utf-8", "surrogateescape"))
                    listed = {outer.path / row[-1] for row in csv.reader(text) if row}
                    if not listed.isdisjoint(folder.resolve() for folder in folders):
                        yield outer

    def _rebuild(self, run: Sequence[Record], index: bool, model: Path | None) -> list[str]:
        with ExitStack() as held:
            with suppress(OSError):  # A read-only folder may be up to date all the same.
                held.enter_context(ResultFolder(self.path / RESULTS).turn())
            results, notes = self._results(), list[str]()
            self._put(RESULTS, results_csv(results) if results else None, notes)
            self._put_objects([one for one in results if one.record.get("objects")], notes)
            alike = self._put_shares(results, model, notes)
            if index or self.has(INDEX):
                self._put(INDEX, self._index(results, run, shared=alike == results), notes)
        return notes

    def _results(self) -> list[Stored]:
        """Every image's result in the folder, in order of input. A table's is passed over."""
        found = []
        for place, names in _walk(self.path):
            record = ResultFolder(place).record() if SUMMARY in names else None
            if record and _IMAGE_KEYS.issubset(record) and place != self.path:
                found.append(Stored(record, place, inert(place.relative_to(self.path).as_posix())))
        return sorted(found, key=lambda one: (Path(one.record["input"]), one.name))

    def _put_objects(self, results: list[Stored], notes: list[str]) -> None:
        results = [one for one in results if (one.path / OBJECTS).is_file()]
        table = objects_csv(results) if results else None
        changed = self._put(OBJECTS, table, notes)
        if table is None:
            self._remove(SIZES)
        elif changed or not self.has(SIZES):
            from dpseg.report.charts import folder_plot

            self._put(SIZES, folder_plot(table, _SIGNATURE), notes)

    def _put_shares(
        self, results: list[Stored], model: Path | None, notes: list[str]
    ) -> list[Stored]:
        """Returns the results that group-shares.csv covers, whose ids have one meaning."""
        palette = self.path / PALETTE
        wanted = digest(palette) if is_ours(palette) else None
        labelled = [one for one in results if one.record["settings"].get("model")]
        own = [one for one in labelled if wanted and _model_of(one) == wanted]
        in_use = model is not None and model.resolve() == palette.resolve()
        if wanted and self.has(SHARES) and not (own or in_use):
            palette.unlink(missing_ok=True)
            notes.append(f"no result uses {palette} any more, so it was removed with its shares")
        self._put(SHARES, shares_csv(own, "classes", "class") if own else None, notes)

        alike = _largest_alike(own if wanted and palette.exists() else labelled)
        grouped = bool(alike and alike[0].record.get("groups"))
        self._put(GROUP_SHARES, shares_csv(alike, "groups", "group") if grouped else None, notes)
        if grouped and (others := len(results) - len(alike)):
            notes.append(
                f"{self.path / GROUP_SHARES} leaves out {others:,} of {len(results):,} images, "
                f"whose group ids mean something else; {RESULTS} has them all"
            )
        return alike

    def _index(self, results: list[Stored], run: Sequence[Record], shared: bool) -> str | None:
        from dpseg.report.page.index import index_html

        status = {Path(r["outputs"]["summary"]).parent: r["status"] for r in _done(run)}
        records = [
            record | {"outputs": located(record["outputs"], path), "status": status.get(path, "ok")}
            for record, path, _ in results
        ]
        records += [record for record in run if record["status"] == "failed"]
        return index_html(records, self.path, shared and bool(results)) if records else None

    def _put(self, name: str, content: str | bytes | None, notes: list[str]) -> bool:
        """Write a file, or remove it if there is no content. Returns whether it was written."""
        if content is None:
            self._remove(name)
            return False
        path = self.place(name)
        if path != self.path / name:
            instead = f"see {path}" if path else "it was left as it is"
            notes.append(f"{self.path / name} is not dpseg's; {instead}")
        data = content.encode("utf-8", "surrogateescape") if isinstance(content, str) else content
        if path is None or (path.exists() and path.read_bytes() == data):
            return False
        replace_file(path, data)
        return True

    def _remove(self, name: str) -> None:
        if (path := self.place(name)) and path.exists():
            path.unlink(missing_ok=True)


def is_ours(path: Path) -> bool:
    """Whether this is a file that dpseg wrote for a whole output folder."""
    name = path.name.removeprefix(_SECOND_NAME)
    if (name not in _OPENINGS and name != INDEX) or not os.path.isfile(path):  # noqa: PTH113
        return False
    if name == INDEX:
        from dpseg.report.page import index

        return index.is_ours(path)
    with suppress(OSError), path.open("rb") as file:
        return re.match(_OPENINGS[name], file.read(_OPENING_BYTES)) is not None
    return False


def _done(run: Iterable[Record]) -> Iterator[Record]:
    return (record for record in run if record["status"] != "failed")


def _walk(root: Path) -> Iterator[tuple[Path, list[str]]]:
    """Each folder with the names of its files, but for staging folders and a tool's own."""
    for place, folders, names in os.walk(root):
        # A hidden image that was named gets a hidden folder.
        folders[:] = [
            name
            for name in folders
            if name[0] != "." or os.path.isfile(Path(place, name, SUMMARY))  # noqa: PTH113
        ]
        yield Path(place), names


def _model_of(result: Stored) -> str | None:
    """The digest of the model that labelled an image. Older records have only their own copy."""
    return result.record.get("model_digest") or digest(result.path / "model.json")


def _largest_alike(results: list[Stored]) -> list[Stored]:
    """The most results that have one model and one set of groups; of equals, the oldest."""
    alike = defaultdict(list)
    for one in results:
        groups = tuple((group["id"], group.get("name")) for group in one.record.get("groups", ()))
        alike[_model_of(one), groups].append(one)

    def merit(some: list[Stored]) -> tuple[bool, int, float]:
        oldest = min(one.path.stat().st_mtime for one in some)
        return bool(some[0].record.get("groups")), len(some), -oldest

    return max(alike.values(), key=merit, default=[])
