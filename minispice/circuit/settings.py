"""Fields as positional words and NAME=VALUE settings."""

from __future__ import annotations

import re

from minispice.netlist.cards import Card
from minispice.netlist.numbers import number

_SCALE = re.compile(r"(meg|[tgkmuµnpf])(ohms?|[ωfhvas]|hz)?")


def split_settings(words: list[str]) -> tuple[list[str], dict[str, list[str]]]:
    """The words before the first setting, and each setting with all the words that follow it."""
    positional: list[str] = []
    settings: dict[str, list[str]] = {}
    current = positional
    for word in words:
        if word[-1] == "=" and len(word) > 1:
            current = settings[word[:-1]] = []
        else:
            current.append(word)
    return positional, settings


def joining_advice(card: Card, before: str, word: str) -> str | None:
    """What to write, if two words were meant as one number: `3.9 k` or `4,7k`."""
    if number(before) is None:
        return None
    first, second = card.spelled(before), card.spelled(word)
    if f"{before},{word}" in card.text and before[-1].isdigit() and word[0].isdigit():
        return f"write {first}.{second}, with a decimal point"
    if _SCALE.fullmatch(word) and before[-1].isdigit():
        return f"write {first}{second}, with no space"
    return None
