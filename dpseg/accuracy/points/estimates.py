"""The corrected shares and the accuracy, from the points that have been labelled so far."""

import numpy as np

from dpseg.accuracy.points.intervals import interval
from dpseg.accuracy.points.sample import CANNOT_TELL, OTHER, Design, Sample
from dpseg.accuracy.scores import kind_scores
from dpseg.report.folder import Record


def estimates(sample: Sample) -> Record:
    """Each stratum's answers are weighted by its size. One with none is taken as it is mapped."""
    design, answers = sample.design, list(sample.answers)
    ids = [one.id for one in design.groups] + [OTHER] * (OTHER in answers)
    counts = np.zeros((len(design.strata), len(ids)))
    for point, answer in zip(sample.points, answers, strict=True):
        if answer is not None and answer != CANNOT_TELL:
            counts[point.stratum, ids.index(answer)] += 1
    sizes, totals = np.array([one.size for one in design.strata]), counts.sum(axis=1)
    mapped = np.eye(len(ids))[[ids.index(one.group) for one in design.strata]]
    found = np.where(totals[:, None] > 0, counts / totals.clip(1)[:, None], mapped)
    weights = sizes / sizes.sum()
    confusion = (found.T * weights) @ mapped

    marked = np.append(design.marked, 0)[: len(ids)]
    whole, groups = float(sizes.sum() + marked.sum()), []
    names = [(one.id, one.name) for one in design.groups] + [(None, "other")]
    for place, scores in enumerate(kind_scores(confusion)):
        unmarked = [
            scores["share"],
            scores["mapped_share"],
            *interval(counts[:, place], totals, weights),
        ]
        share, before, *limits = (
            ((np.multiply(unmarked, sizes.sum()) + marked[place]) / whole).clip(0, 1).tolist()
        )
        scores |= {"share": share, "mapped_share": before, "share_error": before - share}
        scores |= {"share_interval": limits} | _sizes(design, whole, share, limits)
        groups.append(dict(zip(("id", "name"), names[place], strict=True)) | scores)
    limits = np.clip(interval((counts * mapped).sum(axis=1), totals, weights), 0, 1).tolist()
    return {
        "accuracy": min(float(confusion.trace()), 1.0),
        "accuracy_interval": limits,
        "groups": groups,
        "confusion": confusion.tolist(),
        "unit": design.unit,
        "points": {
            "drawn": len(sample.points),
            "labelled": int(totals.sum()),
            "cannot_tell": answers.count(CANNOT_TELL),
            "strata": len(totals),
            "strata_without_points": int(np.count_nonzero(totals == 0)),
            "pictures": len(design.inputs),
            "seed": sample.seed,
        },
    }


def _sizes(design: Design, whole: float, share: float, limits: list[float]) -> Record:
    totals = {"pixels": whole}
    if design.unit:
        totals = {"volume" if design.unit.endswith("³") else "area": whole}
        totals |= {"hectares": whole * design.hectares} if design.hectares else {}
    sizes: Record = {}
    for name, total in totals.items():
        sizes |= {name: share * total, f"{name}_interval": [limit * total for limit in limits]}
    return sizes
