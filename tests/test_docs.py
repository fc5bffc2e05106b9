"""The manual's links lead somewhere, and its worked tasks give what it says."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dev.manual.examples import ROOT, run_page
from tests.pictures import read
from tests.pretrained import network  # noqa: F401

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_worked_tasks(here):
    run_page(ROOT / "docs/tasks.md", here, lambda code: "--features deep" not in code)
    for name, count in (("logo", 3), ("scene", 4), ("points", 3)):
        assert (
            len(json.loads(Path(f"dpseg-out/{name}/summary.json").read_text())["groups"]) == count
        )
    shares = np.loadtxt("phases/group-shares.csv", delimiter=",", skiprows=1, usecols=(2, 3))
    assert shares == pytest.approx(np.array([[0.15, 0.08], [0.3, 0.08], [0.45, 0.08]]), abs=0.01)
    results = pd.read_csv("phases/results.csv")
    assert results.query("name == 'pores'")["share"].tolist() == pytest.approx([0.08] * 3, abs=0.01)
    assert pd.read_csv("counted/results.csv")["objects"].dropna().tolist() == [90, 50]
    cells = pd.read_csv("measured/object-summary.csv")[:2]
    assert cells[["count", "percent_positive"]].to_numpy().tolist() == [[48, 25], [48, 75]]
    section = pd.read_csv("stained/objects.csv")
    assert len(section) == 110 and 0.2 < section["positive"].mean() < 0.4
    assert len(pd.read_csv("phases/dpseg-check/points.csv")) == 200
    assert read("sizes.png").std() > 5


@pytest.mark.usefixtures("network")
def test_the_worked_cut_out(here):
    assert run_page(ROOT / "docs/tasks.md", here, lambda code: "--subject" in code) == 1
    opaque = read("dpseg-out/coffee/subject.png")[..., 3] > 127
    assert opaque[40:220, 250:330].all() and not (opaque[:, :60].any() or opaque[:, 520:].any())
