"""Draw or resume an output folder's sample, take answers from a file, and report on them."""

from collections.abc import Sequence
from pathlib import Path

from dpseg.accuracy.folder import CheckFolder
from dpseg.accuracy.points import files
from dpseg.accuracy.points.estimates import estimates
from dpseg.accuracy.points.files import Row
from dpseg.accuracy.points.sample import Point, Sample, path_of, samples_in
from dpseg.accuracy.points.strata import Frame
from dpseg.accuracy.report import write_report
from dpseg.accuracy.results import Result
from dpseg.errors import InputError, WarningNote, warnings_among
from dpseg.image.excerpt import Window
from dpseg.phrases import first_of
from dpseg.report.folder import Record, write_text
from dpseg.report.tables import as_csv

_MOST_UNTOLD = 0.1  # Of the answers, beyond which "cannot tell" earns a warning


def sample_of(
    folder: CheckFolder, results: Sequence[Result], points: int, seed: int | None, notes: list[str]
) -> Sample:
    """The sample of this seed, or with none the latest, with at least so many points."""
    stored = samples_in(folder.path) if seed is None else [path_of(folder.path, seed)]
    if stored and stored[0].exists():
        sample = Sample.load(stored[0])
        if len(sample.points) > points:
            notes.append(f"{len(sample.points):,} points have been drawn already, and all are kept")
        if len(sample.points) >= points:
            return sample
        if changes(sample, results):
            raise InputError(
                f"the results have changed since these {len(sample.points):,} points were drawn, "
                f"so none can be added; --seed {_free_seed(folder)} draws a new sample"
            )
        frame = Frame(results)
    else:
        frame = Frame(results)
        sample = Sample(frame.design(points), seed or 0)
    frame.extend(sample, points)
    if len(sample.points) < points:
        notes.append(f"there are only {len(sample.points):,} pixels to draw")
    return sample


def changes(sample: Sample, results: Sequence[Result]) -> list[str]:
    """The inputs whose groups are not as they were when the points were drawn."""
    then, now = sample.design.digests, {one.name: one.digest() for one in results}
    inputs = sample.design.inputs | {one.name: one.input for one in results}
    return [own for name, own in inputs.items() if then.get(name) != now.get(name)]


def remarks(sample: Sample, folder: CheckFolder, results: Sequence[Result]) -> list[str]:
    """The notes and warnings that hold for a sample, whatever its answers."""
    design = sample.design
    notes = [WarningNote(note) if note in design.warnings else note for note in design.notes]
    if changed := changes(sample, results):
        which = first_of(changed, 1)
        notes.append(
            WarningNote(
                f"the results have changed since the points were drawn ({which}), so the figures "
                f"are of the earlier maps; --seed {_free_seed(folder)} draws new --points"
            )
        )
    return notes


def hand_out(
    sample: Sample, folder: CheckFolder, results: Sequence[Result], notes: list[str], keep: bool
) -> None:
    """Save the sample and write its files, after taking in any answers that were typed there.

    With `keep`, files that are being filled in stay as they are, if they hold the whole sample.
    """
    edited = [folder.path / name for name in (files.TABLE, files.MAP) if folder.is_edited(name)]
    typed, whole = list[dict[int, int]](), bool(edited)
    for path in edited:
        rows = list[Row]()
        try:
            rows = files.read_points(path)
            typed.append(_answers(sample, rows) if _held(sample, rows) > len(rows) / 2 else {})
        except InputError as error:
            notes.append(WarningNote(f"{path}: {error}"))
        whole &= {point.place for point in sample.points} <= {*files.places_of(rows, sample.design)}
    if keep and whole:
        notes.append(f"{edited[0]} is being filled in, and is left as it is")
        sample.save(folder.path)
        return
    for answers in typed:
        for index, answer in answers.items():
            sample.answers[index] = answer
    sample.save(folder.path)
    with folder.writing("points", notes) as staged:
        files.write_points(staged, sample, results)


def drawn(sample: Sample, folder: CheckFolder, notes: Sequence[str]) -> Record:
    """The record of a sample that is yet to be labelled."""
    paths = {"points": folder.path / files.TABLE, "points_map": folder.path / files.MAP}
    return {
        "groups": [{"id": one.id, "name": one.name} for one in sample.design.groups],
        "points": {"drawn": len(sample.points), "seed": sample.seed},
        "notes": list(notes),
        "warnings": list(warnings_among(notes)),
        "outputs": {key: str(path) for key, path in paths.items() if path.exists()},
    }


def check_points(
    folder: CheckFolder, results: Sequence[Result], path: Path, notes: list[str]
) -> Record:
    """Report on a file of labelled points, by the design of the sample that they are from."""
    stored = list(map(Sample.load, samples_in(folder.path)))
    try:
        rows = files.read_points(path)
        sample = max(stored, key=lambda one: _held(one, rows), default=None)
        if sample is None or _held(sample, rows) <= len(rows) / 2:
            sample = _post_stratified(rows, results, notes)
        elif strays := len(rows) - _held(sample, rows):
            notes.append(
                WarningNote(f"{strays:,} rows are not among the drawn points, and are left out")
            )
        answers = _answers(sample, rows)
        sample.answers = [answers.get(index) for index in range(len(sample.points))]
        if not any(answer is not None and answer >= 0 for answer in sample.answers):
            raise InputError(
                "no point is labelled; fill its truth column with groups' ids or names"
            )
    except InputError as error:
        raise InputError(f"truth {path}: {error}") from None
    return report(sample, folder, str(path), notes + remarks(sample, folder, results))


def report(sample: Sample, folder: CheckFolder, truth: str | None, notes: list[str]) -> Record:
    """Publish the report on the answers so far."""
    found, notes = estimates(sample), list(notes)
    points = found["points"]
    answered = points["labelled"] + points["cannot_tell"]
    if left := points["drawn"] - answered:
        notes.append(
            f"{left:,} of {points['drawn']:,} points have no answer, which does no harm unless "
            "they were passed over for being hard"
        )
    if untold := points["cannot_tell"]:
        note = f"{untold:,} points could not be told, and are taken to be like the others"
        notes.append(WarningNote(note) if untold > _MOST_UNTOLD * answered else note)
    if empty := points["strata_without_points"]:
        notes.append(
            WarningNote(
                f"{empty} of {points['strata']} strata have no labelled point, so the intervals "
                "allow anything there; label more points"
            )
        )
    with folder.writing("report", notes) as staged:
        write_text(staged / "points-compared.csv", _compared_csv(sample))
        about = {"truth": truth, "method": "points"}
        record, told = write_report(staged, folder, about | found, notes, []), len(notes)
    return record | {"notes": record["notes"] + notes[told:]}


def _compared_csv(sample: Sample) -> str:
    """Each answer beside the map's, with all that is needed to work the estimates out again."""
    design, rows = sample.design, []
    whole = sum(one.size for one in design.strata)
    for point, answer in zip(sample.points, sample.answers, strict=True):
        if answer is not None:
            stratum = design.strata[point.stratum]
            words = (files.word_for(one, design.groups) for one in (answer, stratum.group))
            place = design.inputs[point.picture], point.x, point.y, point.z
            rows.append([*place, *words, point.stratum + 1, stratum.size / whole])
    return as_csv(["input", "x", "y", "z", "truth", "mapped", "stratum", "stratum_share"], rows)


def _held(sample: Sample, rows: Sequence[Row]) -> int:
    """How many of the rows are points of this sample."""
    places = {point.place for point in sample.points}
    return sum(place in places for place in files.places_of(rows, sample.design))


def _answers(sample: Sample, rows: Sequence[Row]) -> dict[int, int]:
    """By the number of the point. Rows that are not in the sample are passed over."""
    numbers: dict[tuple, int] = {point.place: n for n, point in enumerate(sample.points)}
    given = zip(
        files.places_of(rows, sample.design),
        files.answers_of(rows, sample.design.groups),
        strict=True,
    )
    answers = dict[int, int]()
    for row, (place, answer) in zip(rows, given, strict=True):
        if place not in numbers or answer is None:
            continue
        if answers.setdefault(numbers[place], answer) != answer:
            raise InputError(f"{row.where}: this point has another answer above")
    return answers


def _post_stratified(rows: Sequence[Row], results: Sequence[Result], notes: list[str]) -> Sample:
    """A sample of points that were chosen elsewhere, each in the stratum that it happens to be."""
    frame = Frame(results)
    sample = Sample(frame.design(len(rows)), None)
    by_picture: dict[str | None, list[Row]] = {one.name: [] for one in results}
    for name, row in zip(files.pictures_of(rows, sample.design.inputs), rows, strict=True):
        if name is None:
            raise InputError(f"{row.where}: no result has the input {row.input!r}")
        by_picture[name].append(row)
    unusable = 0
    for result in (one for one in results if by_picture[one.name]):
        strata = None if result.tiles else frame.strata_of(result, sample.design)
        for row in {row[2:5]: row for row in by_picture[result.name]}.values():
            if any(
                at >= length for at, length in zip((row.z, row.y, row.x), result.shape, strict=True)
            ):
                raise InputError(f"{row.where}: the point lies outside {result.input}")
            if strata is None:
                alone = result.within(Window(row.y, row.x, 1, 1))
                stratum = frame.strata_of(alone, sample.design).item()
            else:
                stratum = int(strata[row.z, row.y, row.x])
            if stratum >= 0:
                sample.points.append(Point(result.name, row.x, row.y, row.z, stratum))
            unusable += stratum < 0
    if unusable:
        notes.append(f"{unusable:,} points are left out, since they are marked or hold no data")
    notes.append(
        WarningNote(
            "these points were not drawn here, so the figures hold only if they were placed at "
            "random or on a grid, over all the pictures or within each of these groups"
        )
    )
    return sample


def _free_seed(folder: CheckFolder) -> int:
    seed = 1
    while path_of(folder.path, seed).exists():
        seed += 1
    return seed
