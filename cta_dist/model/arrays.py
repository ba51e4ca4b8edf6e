"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]
Records = NDArray[np.void]

IDLE = -1  # the strategy of a worker without a task
