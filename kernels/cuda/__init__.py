"""The CUDA back end: the kernels in the `.cu` files, run through CuPy."""
