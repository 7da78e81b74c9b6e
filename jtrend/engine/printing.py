"""Text from users' files, made safe to print."""

import unicodedata

_JOINERS = "\u200c\u200d"  # part of the spelling in several scripts


def printable(value: object) -> str:
    """`value` as text that cannot move a terminal's cursor or reorder its line."""
    text = str(value)
    if text.isprintable():
        return text
    return "".join(
        ascii(letter)[1:-1]
        if unicodedata.category(letter) in ("Cc", "Cf", "Cs", "Zl", "Zp") and letter not in _JOINERS
        else letter
        for letter in text
    )
