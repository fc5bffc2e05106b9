import json

import numpy as np

from dpseg.paper.experiments import nested_data
from tests.pictures import flag, read, save


def test_every_figure_is_drawn_from_the_users_files(dpseg, here):
    np.savetxt("points.dat", nested_data(np.random.default_rng(1))[::25])
    save("flag.png", flag())
    (here / "mine.txt").write_text("kept")
    assert dpseg("figures -o . --iters 30 --data points.dat --image flag.png").code == 0
    summary = json.loads((here / "summary.json").read_text())
    assert summary["files"] == [f"figure-{n:02}.png" for n in range(1, 11)] + ["samplers.png"]
    assert all(read(name).std() > 5 for name in summary["files"])
    assert [k["rows"] for k in summary["nested"]] == [40, 120, 240, 400]
    assert summary["descent"][0] > 50 > summary["descent"][-1]
    assert (here / "mine.txt").read_text() == "kept"


def test_data_must_have_two_columns(dpseg):
    np.savetxt("points.dat", np.eye(3))
    assert dpseg("figures --data points.dat") == (
        1, [], "error: points.dat: the figures need two columns, not 3\n",
    )  # fmt: skip
