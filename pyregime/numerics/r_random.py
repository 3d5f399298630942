"""R's default random stream, so that one seed means the same draws on both engines."""

import numpy as np

from pyregime.core.frozen import FloatArray


class RUniforms:
    """The numbers that R gives for ``runif`` after ``set.seed(seed)``."""

    def __init__(self, seed: int) -> None:
        # R's generator is the Mersenne Twister. Its 624 words come from the congruence
        # x -> 69069 x + 1 (mod 2^32), started at the seed, after 51 terms are discarded.
        terms = [seed]
        for _ in range(51 + 624):
            terms.append((69069 * terms[-1] + 1) % 2**32)
        self._twister = np.random.MT19937()
        self._twister.state = {
            "bit_generator": "MT19937",
            "state": {"key": np.array(terms[-624:], dtype=np.uint32), "pos": 624},
        }

    def draw(self, *shape: int) -> FloatArray:
        """The next uniforms, filling the last axis first."""
        return self._twister.random_raw(shape) / 2**32

    def signs(self, *shape: int) -> FloatArray:
        """-1 for each of the next uniforms that is below one half, and 1 for the rest."""
        return 2.0 * (self._twister.random_raw(shape) >> 31) - 1.0
