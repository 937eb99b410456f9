"""An array whose size is known before it is read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._typing import Array


@dataclass(frozen=True)
class Lazy:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[], Any]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self.read(), dtype=dtype)
