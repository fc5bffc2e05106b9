"""Many inputs to jobs on an executor. Importing this loads neither numpy nor numba."""
