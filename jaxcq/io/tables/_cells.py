"""What the text of one cell is: a number, a gap, a number that went wrong, or a word."""

import re

_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_WHOLE = re.compile(r"[+-]?[0-9]{1,18}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
_FAILED_FORMULA = re.compile(r"#([¡¿]?[^\sa-z!?]+[!?]|N/[AD]|NV)")
_FAILURES = {"err", "error", "inf", "infinity", "invalid", "missing", "overflow", "overload", "ovl", "tbd", "unknown"}
_OPENS_AS_NUMBER = re.compile(r"[+\-.,(<>~=≈ ]*\d.*|\D{0,8}[0-9]*[.,][0-9]+")
_LOOKALIKES = str.maketrans("lIOo", "1100")
_RULE = re.compile(r"([-=*_~`#])\1{2,}")


def tidy(cell: str) -> str:
    return cell.strip().replace("\u2212", "-")


def is_number(cell: str) -> bool:
    return len(cell) < 100 and _NUMBER.fullmatch(tidy(cell)) is not None


def is_whole(cell: str) -> bool:
    return _WHOLE.fullmatch(tidy(cell)) is not None


def is_missing(cell: str) -> bool:
    return tidy(cell).lower() in _MISSING


def may_be_grouped(cell: str) -> bool:
    """Whether its point or comma could mark thousands, as in 1,250."""
    return _GROUPED.fullmatch(tidy(cell)) is not None


def is_failed_formula(cell: str) -> bool:
    """Whether it is a spreadsheet's error, such as #DIV/0!, in any language."""
    return _FAILED_FORMULA.fullmatch(cell.strip()) is not None


def stands_for_number(cell: str) -> bool:
    """Whether it is a number, or what is found in the place of one: a gap, a failure or a typing error."""
    text = tidy(cell)[:100]
    if _RULE.fullmatch(text):
        return False
    return (
        is_missing(text)
        or is_failed_formula(text)
        or text.lower().lstrip("+-") in _FAILURES
        or text.startswith("=")
        or not any(c.isalpha() for c in text)
        or _OPENS_AS_NUMBER.fullmatch(text) is not None
        or (any(c.isdigit() for c in text) and is_number(text.translate(_LOOKALIKES)))
    )


def trimmed(cells: list[str]) -> list[str]:
    """A row without the empty cells at its end."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]
