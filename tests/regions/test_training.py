"""The scripts that fit the regions' weights."""

import numpy as np
import pytest
from PIL import Image
from scipy.io import savemat

from dev.scores import bsds
from dev.training import edges, merge_cost, region_tokens, regions, saliency, views
from dpseg.regions.cost import MergeCost, fitted_cost
from dpseg.regions.graph import RegionGraph, Sums
from dpseg.regions.tokens import ESTIMATES, PROBE, PROBE_INPUTS
from dpseg.weights.dense import load_network
from tests.regions.scenes import photo


def test_the_training_target_says_when_a_merge_lowers_the_variation_of_information():
    rng = np.random.default_rng(0)
    verdicts = set()
    for table in np.floor(rng.dirichlet([0.2] * 4, (50, 2)) * rng.integers(20, 500, (50, 2, 1))):
        regions = Sums.of({"size": table.sum(axis=1, keepdims=True), "people": table})
        graph = RegionGraph(1000, regions, np.array([[0, 1]]), Sums.of({"size": np.ones((1, 1))}))
        merged = table.sum(axis=0, keepdims=True)
        better = bsds.variation_of_information(merged) < bsds.variation_of_information(table)
        assert (merge_cost.separation(graph, np.array([0]))[0] < 0.5) == better
        verdicts.add(better)
    assert verdicts == {False, True}


@pytest.mark.parametrize("name", ["down0", "direct1", "down3", "up1_bias", "embedding", "saliency"])
def test_the_edge_network_s_gradient_matches_finite_differences(name):
    rng = np.random.default_rng(0)
    weights = {key: values.astype(float) for key, values in edges.first_weights(rng).items()}
    lab = rng.normal(30, 10, (32, 48, 3)).astype(np.float32)
    people = [np.indices((32, 48))[axis] // 13 for axis in (0, 1)]
    direction = rng.normal(size=weights[name].shape)

    def at(step):
        moved = weights | {name: weights[name] + step * direction}
        losses, slopes = edges.gradient(moved, lab, people, np.random.default_rng(1))
        return np.dot(losses, [1, edges.EMBEDDING_WEIGHT, edges.SALIENCY_WEIGHT]), (
            slopes[name] * direction
        ).sum()

    assert (at(1e-7)[0] - at(-1e-7)[0]) / 2e-7 == pytest.approx(at(0)[1], rel=1e-3)


def test_a_figure_may_stand_on_the_frame_but_not_run_along_it():
    person = np.zeros((60, 80), int)
    person[40:] = 1  # The ground, under a sky
    person[20:30, 30:44], person[30:, 30:44] = 2, 3  # A head, and a body down to the frame
    figure = saliency.figure_of(person)
    assert (figure == (person >= 2)).all()
    assert (saliency.main_figure(2 * person + figure) == figure).all()
    assert saliency.main_figure(np.zeros((9, 9), int)) is None


def test_pasted_figures_keep_their_own_segments():
    over, under = np.zeros((2, 20, 20), np.int32)
    over[5:15, 5:10], over[5:15, 10:15], under[10:] = 1, 3, 2
    white, black = np.full((20, 20, 3), 255, np.uint8), np.zeros((20, 20, 3), np.uint8)
    view = views.pasted(views.View(white, [over]), views.View(black, [under]))
    assert len(np.unique(view.people[0])) == 4
    assert (view.people[0] % 2 == over % 2).all()
    assert view.rgb[10, 10, 0] == 255 and view.rgb[1, 1, 0] == 0


@pytest.fixture(scope="module")
def tiny_bsds(tmp_path_factory):
    """Three small pictures in BSDS500's layout, with their tokens, which tell the halves apart."""
    root, rng = tmp_path_factory.mktemp("bsds"), np.random.default_rng(0)
    for folder in ("images/train", "groundTruth/train", "tokens"):
        (root / folder).mkdir(parents=True)
    segments = 1 + (np.indices((96, 128))[1] >= 64).astype(np.uint16)
    person = {"Segmentation": segments, "Boundaries": bsds.boundary_of(segments)}
    for name in ("astronaut", "chelsea", "coffee"):
        rgb = photo(f"{name}.png", (128, 96)) // segments[..., None].astype(np.uint8)
        Image.fromarray(rgb).save(root / f"images/train/{name}.jpg")
        savemat(root / f"groundTruth/train/{name}.mat", {"groundTruth": np.array([[person]])})
        tokens = rng.normal(0, 0.02, (12, 16, 384)) + np.eye(384)[segments[::8, ::8]]
        np.savez(root / f"tokens/{name}.npz", tokens=tokens)
    return root


def run(script, *arguments):
    script.main(list(map(str, arguments)), standalone_mode=False)


def test_the_script_for_the_networks_writes_weights_that_load(tiny_bsds, tmp_path, monkeypatch):
    monkeypatch.setattr(edges, "SIDE", 32)
    monkeypatch.setattr(views, "MOSAIC", (64, 64))
    run(regions.main, tiny_bsds, "-o", tmp_path, "--steps", 2)
    cost = MergeCost.load(tmp_path)
    example = regions.coarse_example(0, views.View(photo(), []), cost)
    assert np.isfinite(cost.coarse_cost(example.graph)).all()
    assert cost.edges.keys() == fitted_cost().edges.keys()


def test_the_script_for_tokens_learns_which_direction_parts_segments(tiny_bsds, tmp_path):
    run(region_tokens.main, tiny_bsds, "-o", tmp_path, "--steps", 2, "--keep", tiny_bsds / "tokens")
    metric = load_network(PROBE, PROBE_INPUTS, tmp_path).matrices[0][:, len(ESTIMATES) :]
    lengths = np.linalg.norm(metric, axis=1)
    assert lengths[1:3].min() > 3 * np.median(lengths)
