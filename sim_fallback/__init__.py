"""Simulations of what is not on the bench.

`plant` is the spacecraft's true motion, and `sensors` is what a gyro and a star tracker make of it.
`models` is the physics of each device. `direct` puts a model behind the device interfaces and
`emulators` behind a product's bytes, which `faults` can spoil.
"""

import drivers.compiled  # noqa: F401 (decides how the modules here are loaded)
from sim_fallback.seeding import random_stream

__all__ = ["random_stream"]
