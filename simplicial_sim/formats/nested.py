"""JSON, and the limit on how deeply a file may nest."""

import json
import re
from typing import Any

import numpy as np

from .reading import Source

JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)


def too_deep(source: Source, line: int | None = None) -> ValueError:
    """The error for a file past `max_depth`."""
    return source.error(
        f"it is nested deeper than the limit of {source.max_depth} levels. Raise max_depth (--max-depth)",
        line,
    )


def check_brackets(text: str, strings: re.Pattern[str], source: Source) -> None:
    """Refuse brackets, outside `strings`, that nest past the limit."""
    brackets = strings.sub("", text).encode("ascii", "ignore").translate(None, _NOT_BRACKETS)
    steps = np.where(np.isin(np.frombuffer(brackets, np.uint8), list(b"[{")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > source.max_depth:
        raise too_deep(source)


def parse_json(text: str, source: Source) -> Any:
    """The value that `text` spells."""
    check_brackets(text, JSON_STRING, source)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise source.error(
            f"broken JSON at column {error.colno}: {error.msg}. Mend it", error.lineno
        ) from None
    except ValueError:
        raise source.error("it holds a number with thousands of digits. Write that as text") from None


_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
