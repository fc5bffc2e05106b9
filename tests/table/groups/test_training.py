from dev.training import tables
from dpseg.table.groups.classifier import INPUTS, WEIGHTS
from dpseg.weights.dense import load_network
from tests.table.groups.test_shapes import pair


def test_the_training_script_writes_a_network_that_loads(here, monkeypatch):
    values, truth = pair(160)
    monkeypatch.setattr(tables, "simulate", lambda seed: ("blobs", values, truth + 1))
    tables.main(["--tables", "1", "--out", "."], standalone_mode=False)
    network = load_network(WEIGHTS, INPUTS, here)
    rows, same, _ = zip(*tables.examples(0, 0, tables.rule_of(network), None), strict=True)
    right = [(network(x) > 0) == y for x, y in zip(rows, same, strict=True)]
    assert sum(one.sum() for one in right) > 0.9 * sum(map(len, right))
