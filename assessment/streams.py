"""Random numbers that depend on what they are for, and not on which worker draws them or when."""

import hashlib

import numpy as np


def stream(seed: int, *key: int | str) -> np.random.Generator:
    """The same seed and key give the same numbers; any other gives independent ones."""
    name = repr([part if isinstance(part, str) else int(part) for part in (seed, *key)])
    return np.random.default_rng(int.from_bytes(hashlib.sha256(name.encode()).digest()))
