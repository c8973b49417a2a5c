"""These are the figures that networks of format 1 were trained with.

They repeat figures from elsewhere on purpose: those may change, while stored networks cannot.
"""

import numpy as np

WINDOW_DAYS = 84
ON_KWH = 0.01
LEVELS = np.array([0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995])
