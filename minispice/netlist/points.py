"""The file of times and values that `PWL FILE=` names."""

from __future__ import annotations

import re

from minispice.errors import NetlistError, Place
from minispice.netlist.cards import Source
from minispice.netlist.numbers import number

_COMMENT = re.compile(r"[*#].*|(?<![\w.]);.*")
_WORD = re.compile(r'[^\s,;()"]+')


def read_points(source: Source) -> list[str]:
    """Its numbers, as words. Each line has whole pairs, so that a third column is no time."""
    points: list[str] = []
    may_be_heading = True
    for line, text in enumerate(source.lines, 1):
        found = [*_WORD.finditer(_COMMENT.sub("", text).lower())]
        wrong = [word for word in found if number(word[0]) is None]
        if not found or (may_be_heading and len(wrong) == len(found)):
            may_be_heading = may_be_heading and not found
            continue
        may_be_heading = False
        if wrong or len(found) % 2:
            word = wrong[0] if wrong else found[-1]
            message = "this is not a number" if wrong else "PWL needs a value for every time"
            place = Place(source.name, line, word.start() + 1, len(word[0]), text)
            raise NetlistError(message, place, "each line holds a time and a value")
        points += (word[0] for word in found)
    return points
