"""Groups from a user's marks: a few strokes on each kind of thing.

`read_marks` reads them. `prepare` does once for a picture all that does not depend on them.
`MarkModel.of` learns from the `summary_of` each marked picture, and labels any picture
once `alignment` has found its exposure.
"""

from dpseg.groups.marks.labelling import Preview
from dpseg.groups.marks.marks import Marks
from dpseg.groups.marks.model import MarkModel, discovers, searched
from dpseg.groups.marks.prepared import Prepared, prepare
from dpseg.groups.marks.reading import read_marks
from dpseg.groups.marks.summary import MarksSummary, summary_of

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
    "summary_of",
]
