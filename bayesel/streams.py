"""Random streams, each derived from the user's seed and the name of its purpose."""

import hashlib
import secrets

import numpy as np

from bayesel.errors import check_count


def resolve_seed(seed: int | None) -> int:
    """The given seed, or a fresh one that the caller records so that the run can be repeated."""
    if seed is None:
        return secrets.randbits(63)
    check_count("seed", seed, least=0)
    return int(seed)


def derive_seed(seed: int, *purpose: str | int) -> int:
    """A seed for one purpose, unrelated to the seed of any other."""
    key = repr(("bayesel", int(seed), *map(str, purpose)))
    return int.from_bytes(hashlib.sha256(key.encode()).digest()[:16], "little")


def stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """A generator for one purpose.

    It never equals ``default_rng(seed)``: someone who simulates y from that and passes the same seed
    must not get their own errors back as our noise.
    """
    return np.random.Generator(np.random.PCG64(derive_seed(seed, *purpose)))


def fixed_stream(purpose: str) -> np.random.Generator:
    """A generator for numerical integration, whose answer should not depend on the user's seed."""
    return stream(0, "fixed", purpose)
