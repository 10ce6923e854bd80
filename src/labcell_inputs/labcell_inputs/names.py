"""Names as people type them: letter case, spaces and hyphens make no difference."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"))


def tidy(text: str) -> str:
    """`text` without stray or invisible spaces."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).replace("\u00a0", " ").strip()


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """The form in which names are compared: `Max Wait`, `max-wait` and `MAX_WAIT` are all `max_wait`."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", tidy(name)).casefold())


def find_name(typed: str, names: Iterable[str]) -> str | None:
    """The one of `names` that the user means by `typed`."""
    matches = [name for name in names if fold(name) == fold(typed)]
    return typed if typed in matches else next(iter(matches), None)
