"""R's default random stream, so that one seed means the same draws on both engines."""

import numpy as np

from pyregime.core.frozen import FloatArray


def r_uniform(seed: int, count: int) -> FloatArray:
    """The numbers that R gives for ``set.seed(seed); runif(count)``."""
    # R's generator is the Mersenne Twister. Its 624 words come from the congruence
    # x -> 69069 x + 1 (mod 2^32), started at the seed, after 51 terms are discarded.
    terms = [seed]
    for _ in range(51 + 624):
        terms.append((69069 * terms[-1] + 1) % 2**32)
    twister = np.random.MT19937()
    twister.state = {
        "bit_generator": "MT19937",
        "state": {"key": np.array(terms[-624:], dtype=np.uint32), "pos": 624},
    }
    return twister.random_raw(count) / 2**32
