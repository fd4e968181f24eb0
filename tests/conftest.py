import os

# Test workers share the cores; BLAS threads would only fight over them.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")
