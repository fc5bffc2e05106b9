"""Static pages that open from disk: `view` for one picture, and `index` for a folder of them."""
