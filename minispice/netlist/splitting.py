"""Where text may be divided before it is parsed: outside all brackets and quotes."""

from __future__ import annotations

import re
from collections.abc import Iterator

_PIECE = re.compile(r""""[^"]*"|'[^']*'|[\s,]+|.""")


def outside_brackets(pattern: re.Pattern[str], text: str) -> Iterator[re.Match[str]]:
    depth, scanned, is_quoted = 0, 0, False
    for match in pattern.finditer(text):
        for char in text[scanned : match.start()]:
            depth += (char in "([{") - (char in ")]}")
            is_quoted ^= char == "'" and depth <= 0  # in v(a') it is part of a name
        scanned = match.start()
        if depth <= 0 and not is_quoted:
            yield match


def terms(text: str) -> Iterator[str]:
    """What lies between the spaces and commas that are outside all brackets and quotes."""
    depth = start = 0
    for match in _PIECE.finditer(text):
        first = match[0][0]
        depth += (first in "([{") - (first in ")]}")
        if depth <= 0 and (first.isspace() or first == ","):
            if match.start() > start:
                yield text[start : match.start()]
            start = match.end()
    if start < len(text):
        yield text[start:]


def split_expressions(text: str) -> list[str]:
    """'v(a, b), 2 * v(c) -i(v1)' as three. A space divides, unless an operator stands by itself."""
    parts: list[str] = []
    for word in map(str.strip, terms(text)):
        if parts and _belong_together(parts[-1], word):
            parts[-1] += f" {word}"
        else:
            parts.append(word)
    return parts


def _belong_together(before: str, word: str) -> bool:
    operators = "+-*/^<>=?:&|"
    if before[-1] in operators or word in ("+", "-") or word[0] in operators[2:]:
        return True
    return word[0] == "(" and re.fullmatch(r"[vi][a-z]{0,2}", before) is not None
