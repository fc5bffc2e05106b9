"""Keep the files that cover a whole output folder in agreement with the results in it.

None of them is ever edited. After each run they are made anew from the summaries on disk, and
those that nothing calls for any more are removed.
"""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from dpseg.batch.own_files import (
    GROUP_SHARES,
    INDEX,
    OBJECT_SUMMARY,
    PALETTE,
    POSITIVE,
    RESULTS,
    SECOND_NAME,
    SHARES,
    SIGNATURE,
    SIZES,
    OwnFiles,
    holds,
    is_ours,
)
from dpseg.errors import InputError
from dpseg.phrases import first_of
from dpseg.report.edits import OBJECTS
from dpseg.report.folder import (
    SUMMARY,
    Record,
    ResultFolder,
    replace_file,
)
from dpseg.report.folder_objects import is_intact, objects_csv
from dpseg.report.folder_summary import over_pictures, picture_rows, pooled, summary_csv
from dpseg.report.folder_tables import results_csv, shares_csv
from dpseg.report.records import located
from dpseg.report.stored import Stored, stored_in, walk
from dpseg.sources.digests import digest
from dpseg.sources.names import identity

_STALE = "from an earlier run; the latest failed on this input"


class OutputFolder(OwnFiles):
    def check_free_for_palette(self) -> None:
        for name in (PALETTE, SHARES):
            if self.place(name) is None:
                raise InputError(f"{self.path / name} is in the way; move it, or choose another -o")

    def write_palette(self, content: bytes) -> Path:
        path = self.path / PALETTE
        if not holds(path, content):
            with ResultFolder(self.path / RESULTS).turn():
                for name in (SHARES, GROUP_SHARES):
                    self._remove(name)  # Its columns are another palette's.
                replace_file(path, content)
        return path

    def refresh(
        self,
        run: Sequence[Record] = (),
        *,
        index: bool = False,
        model: Path | None = None,
        failed: Collection[Path] = (),
    ) -> list[str]:
        """Rebuild the folder's files, and those of any output folder that shares results with it.

        Args:
            run: The records of the run that has just ended, whose failures the index shows.
            index: Whether to write an index even if there is none yet.
            model: The run's `--model`, which is never removed.
            failed: The folders of the inputs that it failed on, where an older result may lie.

        Returns:
            Notes for the user.
        """
        if not (index or self.path.is_dir()):
            return []
        notes = self._rebuild(run, index, model, failed)
        for other in self._overlapping([*_statuses(run), *failed]):
            with suppress(OSError, InputError):  # It is not this run's to write to.
                other._rebuild((), False, model, failed)
        return notes

    def _overlapping(self, folders: list[Path]) -> Iterator["OutputFolder"]:
        """Output folders within this one, and those around it that list any of these results."""
        for place, names in walk(self.path):
            if place != self.path and {RESULTS, SECOND_NAME + RESULTS} & set(names):
                yield from filter(lambda inner: inner.has(RESULTS), [OutputFolder(place)])
        root = self.path.resolve()
        for outer in map(OutputFolder, root.parents):
            listed = {outer.path / row["folder"] for row in outer._listed()}
            if listed and not listed.isdisjoint(folder.resolve() for folder in folders):
                yield outer

    def _rebuild(
        self, run: Sequence[Record], index: bool, model: Path | None, failed: Collection[Path]
    ) -> list[str]:
        with ExitStack() as held:
            with suppress(OSError):  # A read-only folder may be up to date all the same.
                held.enter_context(ResultFolder(self.path / RESULTS).turn())
            notes: list[str] = []
            results = self._marked_stale(self._results(), run, failed, notes)
            self._put(RESULTS, results_csv(results) if results else None, notes)
            alike = self._put_shares(results, model, notes)
            self._put_objects([one for one in results if one.record.get("objects")], alike, notes)
            if index or self.has(INDEX):
                self._put(INDEX, self._index(results, run, alike), notes)
        return notes

    def _results(self) -> list[Stored]:
        """Every image's result in the folder, in order of input. A table's is passed over."""
        found = (one for one in stored_in(self.path) if one.path != self.path)
        return sorted(found, key=lambda one: (Path(one.record["input"]), one.name))

    def _marked_stale(
        self,
        results: list[Stored],
        run: Sequence[Record],
        failed: Collection[Path],
        notes: list[str],
    ) -> list[Stored]:
        """A result whose input has since failed keeps a note, until a run redoes or confirms it."""
        noted = {row["folder"] for row in self._listed() if row.get("note")}
        if not (noted or failed):
            return results
        table, failed = self.place(RESULTS), {path.resolve() for path in failed}
        done = _statuses(run)

        def is_stale(one: Stored) -> bool:
            redone = one.path in done or bool(table and _is_newer(one.path / SUMMARY, table))
            return one.path.resolve() in failed or (one.name in noted and not redone)

        results = [one._replace(note=_STALE) if is_stale(one) else one for one in results]
        if stale := [one.record["input"] for one in results if one.note]:
            notes.append(
                f"the tables in {self.path} keep an earlier run's rows for {first_of(stale)}, "
                "which failed since; delete a result's folder to drop its rows"
            )
        return results

    def _put_objects(self, results: list[Stored], alike: list[Stored], notes: list[str]) -> None:
        intact, others = list[Stored](), list[str]()
        for one in results:
            if is_intact(one):
                intact.append(one)
            else:
                others.append(one.record["input"])
        if others:
            notes.append(
                f"{self.path / OBJECTS} leaves out {first_of(others)}, whose own table was edited "
                "or removed; a rerun writes it anew, and keeps the edited one"
            )
        changed = self._put(OBJECTS, partial(objects_csv, intact) if intact else None, notes)
        if not intact:
            for name in (OBJECT_SUMMARY, SIZES, POSITIVE):
                self._remove(name)
        elif changed or not self.has(SIZES) or not self._summarises(intact):
            rows = picture_rows(intact, alike)
            whole, sizes, positive = pooled(intact, rows, SIGNATURE)
            self._put(SIZES, sizes, notes)
            self._put(POSITIVE, positive, notes)
            self._put(
                OBJECT_SUMMARY, summary_csv([*rows, whole, *over_pictures(rows, whole)]), notes
            )

    def _summarises(self, results: list[Stored]) -> bool:
        """Whether the summary is there, and no older than any of these."""
        table = self.place(OBJECT_SUMMARY)
        return bool(table and table.exists()) and not any(
            _is_newer(one.path / SUMMARY, table or self.path) for one in results
        )

    def _put_shares(
        self, results: list[Stored], model: Path | None, notes: list[str]
    ) -> list[Stored]:
        """Returns the results that group-shares.csv covers, whose ids have one meaning."""
        palette = self.path / PALETTE
        wanted = digest(palette) if is_ours(palette) else None
        labelled = [one for one in results if one.record["settings"].get("model")]
        own = [one for one in labelled if wanted and one.model() == wanted]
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

    def _index(
        self, results: list[Stored], run: Sequence[Record], alike: list[Stored]
    ) -> str | None:
        from dpseg.report.page.index import index_html
        from dpseg.report.page.objects import folder_section

        status, records = _statuses(run), []
        for record, path, _, note in results:
            now: Record = {
                "outputs": located(record["outputs"], path),
                "status": status.get(path, "ok"),
            }
            if note:
                now["warnings"] = [*record.get("warnings", ()), note]
            records.append(record | now)
        records += self._failures(results, run)
        apart = {one.path for one in results} - {one.path for one in alike}
        shared = len(alike) > 1 or bool(alike and not apart)
        plots = [one for name in (SIZES, POSITIVE) if (one := self.place(name)) and one.exists()]
        objects = folder_section(self._listed(OBJECT_SUMMARY), plots)
        return index_html(records, self.path, shared, apart, objects) if records else None

    def _failures(self, results: list[Stored], run: Sequence[Record]) -> list[Record]:
        """This run's, and the index's own whose input is still there and not done since."""
        from dpseg.report.page.index import failures_in

        failures = [record for record in run if record["status"] == "failed"]
        if (page := self.place(INDEX)) and (earlier := failures_in(page)):
            settled = {identity(Path(record["input"])) for record in run}
            newer = (one for one in results if _is_newer(one.path / SUMMARY, page))
            settled |= {Path((one.record["source"] or {}).get("path", "")) for one in newer}
            failures += [
                record
                for record in earlier
                if os.path.lexists(path := self.path.resolve() / record["place"])
                and identity(path) not in settled
            ]
        return failures


def _statuses(run: Iterable[Record]) -> dict[Path, str]:
    """By folder, for the inputs that did not fail."""
    done = (record for record in run if record["status"] != "failed")
    return {Path(record["outputs"]["summary"]).parent: record["status"] for record in done}


def _is_newer(path: Path, other: Path) -> bool:
    with suppress(OSError):
        return path.stat().st_mtime_ns > other.stat().st_mtime_ns
    return False


def _largest_alike(results: list[Stored]) -> list[Stored]:
    """The most results that have one model and one set of groups; of equals, the oldest."""
    alike = defaultdict(list)
    for one in results:
        groups = tuple((group["id"], group.get("name")) for group in one.record.get("groups", ()))
        alike[one.model(), groups].append(one)

    def merit(some: list[Stored]) -> tuple[bool, int, float]:
        oldest = min(one.path.stat().st_mtime for one in some)
        return bool(some[0].record.get("groups")), len(some), -oldest

    return max(alike.values(), key=merit, default=[])
