"""Numbers that SPICE reads in one way, and that their writer may have meant in another."""

from __future__ import annotations

import re

from minispice.errors import Warnings
from minispice.netlist.cards import Card
from minispice.netlist.numbers import number

_MEGOHMS = re.compile(r"[\d.]+M(\d*|[Oo]hms?|OHMS?|Ω)")
_FARADS = re.compile(r"[\d.]+(F|[Ff]arads?|FARADS?)")
_MEGAHERTZ = re.compile(r"[\d.]+(M|MH[Zz]|mhz|Mhz)")
#: The last letters of the words that `check_anywhere` has something to say about.
ENDINGS = "xz"


def check_resistance(word: str, card: Card, warnings: Warnings) -> None:
    if "m" in word and "meg" not in word and _MEGOHMS.fullmatch(spelled := card.spelled(word)):
        mega = spelled.replace("M", "Meg", 1)
        help = f"write {mega} for megohms, or {word} to be rid of this warning"
        _warn(word, "Ω: in SPICE, M means milli", help, card, warnings)


def check_capacitance(word: str, card: Card, warnings: Warnings) -> None:
    digits = word.partition("f")[0]
    if digits != word and digits[-1] <= "9" and _FARADS.fullmatch(card.spelled(word)):
        help = f"write {digits} for farads, or {digits}fF for femtofarads"
        _warn(word, "F: in SPICE, F means femto", help, card, warnings)


def check_frequency(word: str, card: Card, warnings: Warnings) -> None:
    if "m" in word and _MEGAHERTZ.fullmatch(card.spelled(word)):
        digits = word.rstrip("mhz")
        help = f"write {digits}Meg for megahertz, or {digits}mHz for millihertz"
        _warn(word, "Hz: in SPICE, M means milli", help, card, warnings)


def check_anywhere(word: str, card: Card, warnings: Warnings) -> None:
    if word.endswith("mhz"):
        check_frequency(word, card, warnings)
    elif word[-1] == "x" and word[-2] <= "9":
        remark = "as in ngspice; in HSPICE and Xyce, X means mega"
        _warn(word, remark, f"write {word[:-1]}Meg", card, warnings)


def _warn(word: str, remark: str, help: str, card: Card, warnings: Warnings) -> None:
    value = number(word)
    if value and warnings.is_new((card, word)) and warnings.allows(remark.split()[-1] + " values"):
        warnings.add(f"{card.spelled(word)} is {value:g} {remark}", card.place(word), help)
