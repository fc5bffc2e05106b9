"""DIR/dpseg-check/, in which a file is replaced or removed only if it is as we wrote it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from dpseg.errors import InputError
from dpseg.report.edits import place_for_edits
from dpseg.report.folder import SUMMARY, ResultFolder, replace_file
from dpseg.sources.digests import digest
from dpseg.sources.names import CHECK

_WRITTEN = ".dpseg-written.json"  # For each part, the digests of its files by name


class CheckFolder:
    def __init__(self, out: Path) -> None:
        self.path = out / CHECK
        if (self.path / SUMMARY).exists() or self.path.is_file():
            raise InputError(f"{self.path} is in the way of the check's own folder; rename it")

    def is_edited(self, name: str) -> bool:
        """Whether there is such a file, and it is not as we left it."""
        return self._is_edited(name, self._written())

    @contextmanager
    def writing(self, part: str, notes: list[str]) -> Iterator[Path]:
        """An empty folder, whose files then take the place of this part's earlier ones."""
        self.path.mkdir(exist_ok=True)
        own = ResultFolder(self.path / _WRITTEN)
        try:
            with own.staging() as staged:
                yield staged
                with own.turn():
                    self._publish(staged, part, notes)
        finally:
            with suppress(OSError):
                self.path.rmdir()

    def _publish(self, staged: Path, part: str, notes: list[str]) -> None:
        written, paths = self._written(), sorted(filter(Path.is_file, staged.rglob("*")))
        new = {path.relative_to(staged).as_posix(): digest(path) for path in paths}
        for name in written.get(part, {}).keys() - new:
            if not self._is_edited(name, written):
                (self.path / name).unlink(missing_ok=True)
                for parent in PurePosixPath(name).parents[:-1]:
                    with suppress(OSError):
                        (self.path / parent).rmdir()
        for name in new:
            path = self.path / name
            if self._is_edited(name, written) and digest(path) != new[name]:
                kept = path.rename(place_for_edits(path))
                notes.append(f"your version of {path} is kept as {kept.name}")
            path.parent.mkdir(parents=True, exist_ok=True)
            (staged / name).replace(path)
        replace_file(self.path / _WRITTEN, json.dumps(written | {part: new}))

    def _is_edited(self, name: str, written: dict[str, dict[str, str]]) -> bool:
        now = digest(self.path / name)
        return now is not None and all(files.get(name) != now for files in written.values())

    def _written(self) -> dict[str, dict[str, str]]:
        def inside(name: str) -> bool:
            return not PurePosixPath(name).is_absolute() and ".." not in PurePosixPath(name).parts

        try:
            parts = json.loads((self.path / _WRITTEN).read_bytes())
            return {p: {n: d for n, d in files.items() if inside(n)} for p, files in parts.items()}
        except (OSError, ValueError, AttributeError):
            return {}
