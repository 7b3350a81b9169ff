"""Random numbers that belong to (seed, source, replicate) and to nothing else."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mse_cli.core.arrays import Array

# Replicates share a generator in blocks, since making one costs more than drawing from it. A block
# is always drawn whole. Changing this number changes every result.
BLOCK = 50


@dataclass(frozen=True)
class Streams:
    """Draws with the axes (step, replicate, element). More steps leave the earlier ones alone."""

    seed: int
    replicates: range

    def normal(self, source: str, steps: int, elements: int) -> Array:
        return self._draw(source, steps, elements, np.random.Generator.standard_normal)

    def uniform(self, source: str, steps: int, elements: int) -> Array:
        return self._draw(source, steps, elements, np.random.Generator.random)

    def generators(self, source: str) -> list[np.random.Generator]:
        """One for each replicate, for draws whose number or kind differs between them."""
        key = _key(f"own/{source}")
        return [self._generator(key, replicate) for replicate in self.replicates]

    def _generator(self, key: list[int], number: int) -> np.random.Generator:
        return np.random.Generator(
            np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(*key, number)))
        )

    def _draw(self, source: str, steps: int, elements: int, draw: Callable[..., Array]) -> Array:
        key = _key(source)
        start, stop = self.replicates.start, self.replicates.stop
        result = np.empty((steps, stop - start, elements))
        for first in range(start - start % BLOCK, stop, BLOCK):
            block = draw(self._generator(key, first // BLOCK), (steps, BLOCK, elements))
            low, high = max(first, start), min(first + BLOCK, stop)
            result[:, low - start : high - start] = block[:, low - first : high - first]
        return result


def _key(source: str) -> list[int]:
    return np.frombuffer(hashlib.sha256(source.encode()).digest()[:16], dtype="<u4").tolist()


@dataclass(frozen=True)
class Repeated(Streams):
    """The replicates of `base` again and again, to try several rules on them in one batch."""

    base: range

    def generators(self, source: str) -> list[np.random.Generator]:
        times = range(len(self.replicates) // len(self.base))
        return [x for _ in times for x in Streams(self.seed, self.base).generators(source)]

    def _draw(self, source: str, steps: int, elements: int, draw: Callable[..., Array]) -> Array:
        once = Streams(self.seed, self.base)._draw(source, steps, elements, draw)
        return np.tile(once, (1, len(self.replicates) // len(self.base), 1))


class Quiet(Streams):
    """No noise at all."""

    def normal(self, source: str, steps: int, elements: int) -> Array:
        return np.zeros((steps, len(self.replicates), elements))
