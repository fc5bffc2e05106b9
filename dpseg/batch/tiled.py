"""Run one large picture with its tiles as the jobs, going on from an earlier run's."""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from dpseg.batch.executors import Executor, Task
from dpseg.batch.jobs import Job, saved_model
from dpseg.image.excerpt import DamagedTileError, Window
from dpseg.pipeline.analysis import timed
from dpseg.report.folder import Record
from dpseg.report.staging import locked
from dpseg.report.tiled import files, piece
from dpseg.report.tiled.piece import GOING, Pieces

Bar = Callable[[int, str], AbstractContextManager[Callable[[], object]]]
_AT_ONCE = 1024  # Jobs that are handed to the executor, each with its copy of the model


def segment_tiles(
    executor: Executor,
    bar: Bar,
    job: Job,
    staged: Path,
    fingerprint: str,
    seconds: dict[str, float],
) -> Record:
    """Stage the job's files, and return its findings. `bar` shows progress through so many jobs."""
    recipe = job.recipe
    with timed(seconds, "sampling"):
        (begun,) = _all(executor, [partial(files.begin, job.reader(), saved_model(recipe), recipe)])
    whole, record = begun.whole, begun.record
    key = hashlib.sha256(
        f"{fingerprint} {piece.SIDE} {whole.overlap} {whole.model.dumps()}".encode()
    ).hexdigest()
    largest = {"labels": len(record["classes"])}
    largest |= {"groups": record["groups"][-1]["id"]} if record["groups"] else {}
    with _work_folder(job, key[:16]) as folder:
        pieces = Pieces(folder, whole.shape, piece.SIDE, largest)
        missing = [tile for tile in pieces.tiles if not pieces.has(tile)]
        if done := len(pieces.tiles) - len(missing):
            record["notes"].append(
                f"{done:,} of {len(pieces.tiles):,} tiles were done by an earlier run"
            )
        with timed(seconds, "labelling"), bar(len(missing), "tiles") as advance:
            _all(executor, [partial(pieces.make, whole, tile) for tile in missing], advance, folder)
        record, objects = files.counted(begun, pieces), None
        if recipe.settings.objects is not None:
            with timed(seconds, "objects"), bar(len(pieces.tiles), "tiles stitched") as advance:
                objects = files.add_objects(record, begun, pieces)
                so_far = record | {"settings": recipe.record()}
                _all(executor, list(_stitches(pieces, objects.ids, so_far, recipe.export)), advance)
        with timed(seconds, "writing"):
            return files.write_files(staged, begun, pieces, record, objects, job.source.name)


def _stitches(
    pieces: Pieces, ids: dict[Window, np.ndarray], record: Record, export: bool
) -> Iterator[Task]:
    from dpseg.report.tiled.stitching import spots_kept, stitch

    by_corner, first_spot = {tile[:2]: tile for tile in ids}, 1
    for tile in ids:
        corners = product(
            *((start - pieces.side, start, start + pieces.side) for start in tile[:2])
        )
        around = {by_corner[one]: ids[by_corner[one]] for one in corners if one in by_corner}
        yield partial(stitch, pieces, tile, around, record, first_spot, export)
        first_spot += int(spots_kept(pieces, tile, ids[tile]).sum())


def _all(
    executor: Executor,
    tasks: Sequence[Task],
    advance: Callable[[], object] = int,
    folder: Path | None = None,
) -> list[Any]:
    """The results, in no order. The first error calls off the other tiles, and is raised."""
    results, errors = [], []
    for first in range(0, len(tasks), _AT_ONCE):
        for _, result in executor.run(tasks[first : first + _AT_ONCE]):
            if isinstance(result, Exception):
                errors.append(result)
                if folder:
                    (folder / GOING).unlink(missing_ok=True)
            elif not errors:
                results.append(result)
                advance()
        if errors:
            raise errors[0]
    return results


@contextmanager
def _work_folder(job: Job, key: str) -> Iterator[Path]:
    """Hidden beside the result. It outlasts a run that is cut short, unless by a damaged tile."""
    result = (job.recipe.base / job.folder).absolute()
    name = hashlib.sha256(os.fsencode(result.name)).hexdigest()[:12]
    root = result.parent / f".dpseg-tiles-{name}"
    with locked(root / "run"):
        for other in root.iterdir():
            if other.is_dir() and (other.name != key or job.recipe.force):
                shutil.rmtree(other, ignore_errors=True)
        (folder := root / key).mkdir(exist_ok=True)
        (folder / GOING).touch()
        try:
            yield folder
        except DamagedTileError:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        except OSError as error:  # The hidden folder's name would mean nothing to a user.
            if Path(str(error.filename)).is_relative_to(root):
                error.filename = job.folder
            raise
        finally:
            with suppress(OSError):
                (folder / GOING).unlink()
        shutil.rmtree(folder, ignore_errors=True)
