"""The lane type and the vector kernels. The statistics can be read without opening this folder."""
