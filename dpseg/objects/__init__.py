"""Counted objects: finding each one's outline, and measuring it."""
