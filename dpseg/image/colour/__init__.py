"""What samples mean as light, the spaces to cluster them in, and the way back to a screen."""
