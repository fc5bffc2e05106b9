"""One module a sampler. Each has `step(state, problem, rng) -> state`, which is one sweep."""
