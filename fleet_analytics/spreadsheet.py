"""Keeps users' text from running as a formula when a CSV file is opened in a spreadsheet."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def safe_text(text: str) -> str:
    """The text, after an apostrophe if a spreadsheet would otherwise evaluate it."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
