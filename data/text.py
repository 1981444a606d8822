"""Text from users' files, made safe to show."""

_FORMULA_STARTS = ("=", "+", "-", "@")


def safe_cell(text: str) -> str:
    """`text` as a CSV cell that a spreadsheet shows and does not evaluate.

    Use it on names, not on numbers: a leading minus sign also gets the apostrophe.
    """
    if text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS):
        return "'" + text
    return text


def shown(text: object, width: int = 60) -> str:
    """`text` for a message: on one line, short, and without terminal control characters."""
    plain = "".join(c if c.isprintable() else " " for c in str(text)[: width + 1])
    return plain if len(plain) <= width else plain[: width - 1] + "…"
