import json
from collections import namedtuple

import pytest
from hypothesis import settings

from dpseg import cli

Outcome = namedtuple("Outcome", "code records err")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def dpseg(here, capsys):
    """Run a command line in this process. Gives the exit code, the JSON records and stderr."""

    def run(line, *more):
        code = cli.run([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        return Outcome(code, [json.loads(row) for row in out.splitlines()], err)

    return run
