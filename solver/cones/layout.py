"""A list of cones, as Python sees it."""

from typing import Any, NamedTuple

import numpy as np

from ..native.jit import Flags, Floats

CANCELLED = 1e-6
"""In a certificate, an entry within this share of its terms is taken to be meant as zero."""


class Layout(NamedTuple):
    """A run of rows, cut into cones, which are sorted by kind. It is a `Partition`'s arrays."""

    starts: np.ndarray  # each cone's first row, and then the number of rows
    kinds: np.ndarray
    powers: Floats  # a power cone's α, and otherwise 0

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.starts)

    def some(self, index: Any) -> "Layout":
        """The cones that a slice or a rising index picks."""
        return Layout(
            np.append(0, self.sizes[index].cumsum()), self.kinds[index], self.powers[index]
        )

    def touched(self, v: Floats) -> Flags:
        """Whether v has an entry other than zero in each cone."""
        return np.logical_or.reduceat(v != 0, self.starts[:-1])
