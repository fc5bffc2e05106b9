"""How far a picture's groups can be trusted: each pixel, each share, and the whole."""
