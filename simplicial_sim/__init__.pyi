from .complex import Complex as Complex
from .formats import read_complex as read_complex
from .generators import complete_complex as complete_complex
from .generators import lattice_complex as lattice_complex
from .generators import random_complex as random_complex
from .well_mixed import WellMixed as WellMixed
