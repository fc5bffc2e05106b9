import pytest


@pytest.fixture
def path(tmp_path):
    return tmp_path / "picture.dat"  # The name never gives the format away.
