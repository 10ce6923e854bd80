"""Numbers with a decimal point or a decimal comma."""

import math
import re
import unicodedata

from labcell_inputs.errors import quote
from labcell_inputs.names import tidy

# Digits with any marks between them, so that a wrongly grouped number is refused whole, not read in part.
NUMBER = r"[-+]?(?:\d+(?:[.,']\d+| \d{3}(?!\d))*[.,]?|[.,]\d+)(?:[eE][-+]?\d+)?"
EITHER = "?"  # as a decimal mark: the file may use either, and does not show which
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


def plain(text: str) -> str:
    """`text` with ASCII digits, minus signs and spaces."""
    return tidy(unicodedata.normalize("NFKC", text)).replace("−", "-").replace("–", "-").replace("’", "'")


def parse_number(value: object, decimal: str = "") -> float:
    """A finite number. `decimal` is the decimal mark, where the rest of the file shows it. Raises ValueError."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        number = float(value)
    else:
        text = plain(str(value))
        if not re.fullmatch(NUMBER, text):
            raise ValueError(f"{quote(value)} is not a number. Write it like 12 or 0.5.")
        number = _float(text, decimal)
    if not math.isfinite(number):
        raise ValueError(f"{quote(value)} is not a finite number. Write it like 12 or 0.5.")
    return number


def shows_decimal(mark: str, text: str) -> bool:
    """Whether `text` starts with a number whose `mark` cannot be a thousands separator."""
    found = mark in text and re.match(rf"[-+]?\d+[{mark}]\d+(?![\d.,])", text)
    return bool(found and not _COULD_BE_THOUSANDS.fullmatch(found[0]))


def _float(text: str, decimal: str) -> float:
    if _COULD_BE_THOUSANDS.fullmatch(text):
        if (decimal or ".") not in text:
            whole, fraction = re.split("[.,]", text)
            small = f"{whole}{',' if decimal == ',' else '.'}{fraction.rstrip('0') or '0'}"
            raise ValueError(
                f'"{text}" is ambiguous: the mark may separate thousands or decimals. '
                f"Write {whole}{fraction} or {small}."
            )
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"{quote(text)} has misplaced separators. Write it like 1200 or 0.5.") from None
