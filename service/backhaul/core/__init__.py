"""The mathematics: no HTTP, SQL or files. SNRs are linear and rates are in bit/s/Hz.

The symbols are those of Jamali, Zlatanov and Schober, "Cooperative Wireless Backhauling" (SCC 2017):
x and y are the SNRs of cell 1 and cell 2 at the macro, and c(t) = log2(1 + t). An "snr" array has one
row a slot: cell 1 to cell 2, x, y.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Field = NDArray[np.complex64]  # Single precision is ample for a random draw, and twice as quick.
Records = NDArray[np.void]
