"""The clique closure: master equations for the groups that cover a complex."""

from .system import build

__all__ = ["build"]
