import psutil

from dpseg.batch import warm_up
from dpseg.runtime import compiling


def test_the_warm_up_keeps_up_with_the_stages(monkeypatch):
    """Its own process says nothing when it fails."""
    measured = []
    monkeypatch.setattr("dpseg.regions.measure", lambda runs, _: measured.append(runs.label.max()))
    warm_up._stages()
    assert measured == [2]


def test_it_starts_only_for_the_compiler_and_ends_with_the_block():
    before = set(psutil.Process().children())
    with warm_up.warming_up():
        assert set(psutil.Process().children()) == before
        compiling.announce()
        assert len(set(psutil.Process().children()) - before) == 1
    assert set(psutil.Process().children()) == before
