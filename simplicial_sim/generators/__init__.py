"""Random and regular complexes."""

from .random import random_complex
from .shapes import complete_complex, lattice_complex

__all__ = ["complete_complex", "lattice_complex", "random_complex"]
