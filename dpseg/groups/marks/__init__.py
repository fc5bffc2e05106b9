"""Groups from a user's marks: a few strokes on each kind of thing.

`read_marks` reads them. `prepare` does once for a picture all that does not depend on them.
`MarkModel.of` learns from the `MarksSummary` of each marked picture, and labels any picture.
"""

from dpseg.groups.marks.model import MarkModel, Preview, discovers, searched
from dpseg.groups.marks.prepared import MarksSummary, Prepared, prepare
from dpseg.groups.marks.reading import Marks, read_marks

__all__ = [
    "MarkModel",
    "Marks",
    "MarksSummary",
    "Prepared",
    "Preview",
    "discovers",
    "prepare",
    "read_marks",
    "searched",
]
