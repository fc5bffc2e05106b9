"""A picture that is too large to hold: one `survey` of a sample, and then each `tile` by itself."""
