"""Settings for a process that is bnlevee's own: the command line, or a worker. A user's program keeps its own."""

import gc

ONE_THREAD = dict.fromkeys((f"{library}_NUM_THREADS" for library in ("OPENBLAS", "MKL", "OMP")), "1")
"""For the environment, before NumPy is imported. The matrices are small, so threads only cost time."""
_NEW_OBJECTS = 100_000


def seldom_look_for_garbage() -> None:
    """Imports and large models make many objects and no garbage. By default, looking takes a third of a short run."""
    gc.set_threshold(_NEW_OBJECTS)
