"""Keeps the last small solve's memory, since fresh pages cost a tenth of such a solve."""

import os
from collections import deque

import numpy as np

from ..native.levels import CHECKED

MOST_NUMBERS = 2**20

_spare: deque[np.ndarray] = deque(maxlen=int(os.environ.get("IQP_CPU_LEVEL") != CHECKED))
"""A checked build must see that new memory has never been written."""


def take(numbers: int) -> np.ndarray:
    try:
        block = _spare.pop()
    except IndexError:
        return np.empty(numbers)
    return block if numbers <= block.size else np.empty(numbers)


def give_back(block: np.ndarray) -> None:
    if block.size <= MOST_NUMBERS:
        _spare.append(block)
