"""The engine's matrices are small: BLAS threads cost more than they save, and processes would fight over the cores."""

ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""The variables to set before NumPy loads."""
