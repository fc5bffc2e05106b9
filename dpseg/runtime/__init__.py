"""How the code runs: numba's decorators, the kernel cache, and the cores to share work over."""
