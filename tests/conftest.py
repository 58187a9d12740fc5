import os

# Tests run side by side, one to a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_configure():
    """Compile before any test worker starts, rather than once in each."""
    from minep_native import NativeSolver

    NativeSolver().prepare()
