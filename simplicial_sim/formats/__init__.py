"""Reading and writing complexes. A file goes from bytes to text, to `Groups`, to their closure."""

from .read import read_complex

__all__ = ["read_complex"]
