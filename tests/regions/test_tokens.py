import numpy as np
import pytest

from dpseg.features.merge_tree import merge_tree
from dpseg.image import read_picture
from dpseg.regions.tokens import token_map
from dpseg.weights.dense import Network
from tests.pretrained import few_tokens, network  # noqa: F401
from tests.regions.scenes import photo, pieces


def test_a_token_map_reads_the_token_over_each_source_pixel():
    tokens = np.indices((3, 4)).transpose(1, 2, 0).astype(np.float32)
    source = np.arange(24 * 32).reshape(24, 32)[8:, 8:24]
    found = token_map(Network((np.eye(2),), (np.array([0, 10]),)), tokens, source, (24, 32))
    np.testing.assert_array_equal(found, (tokens[1:, 1:3] + (0, 10)).repeat(2, 0).repeat(2, 1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [(1, 1), (40, 1), (50, 31)])
def test_any_shape_and_mask_gives_connected_regions(size):
    rng = np.random.default_rng(0)
    valid = rng.random(size[::-1]) < 0.7
    tokens = rng.normal(0, 384**-0.5, (5, 7, 384)).astype(np.float32)
    hierarchy = merge_tree(read_picture(photo(size=size), mask=valid), embedding=tokens)
    regions = hierarchy.cut()
    assert np.isfinite(hierarchy.tree.heights).all() and pieces(regions) == regions.max()
    np.testing.assert_array_equal(regions > 0, valid)


def test_a_photograph_s_tokens_keep_apart_what_equal_tokens_would_join(few_tokens):  # noqa: F811
    from dpseg.features.deep import Tokens

    rgb = photo("astronaut.png", (160, 160))
    own = Tokens.of(few_tokens, rgb, None).vectors
    told, misled = (
        merge_tree(read_picture(rgb), embedding=tokens).cut().max()
        for tokens in (own, np.broadcast_to(own[0, 0], own.shape))
    )
    assert told > 1.5 * misled
