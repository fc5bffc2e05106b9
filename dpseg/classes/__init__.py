"""Colour classes: where a picture meets the mixture."""
