"""A deck: the cards of a netlist and its includes, sorted into nested blocks.

Nothing is parsed beyond its first words here, so an unused part of a library costs almost nothing
and does no harm however broken it is.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from minispice import limits
from minispice.errors import NetlistError, Warnings, did_you_mean
from minispice.netlist.cards import EXPECT, Card, Source, split_cards
from minispice.netlist.files import Files

#: Libraries that PSpice and LTspice name in every netlist that they write.
_DEFAULT_LIBRARY = re.compile(r"(.*[\\/])?(nom\w*\.lib|eval\w*\.lib|standard\.\w+)", re.IGNORECASE)
_FILE_AND_SECTION = re.compile(r"""\S+\s+(?:"([^"]*)"|'([^']*)'|(\S+))\s*(.*)""")
_LOOKS_LIKE_A_CARD = re.compile(
    r"\.(?!title)[a-z]+(\s.*)?"
    r"|[rcl]\S*\s+\S+\s+\S+\s+[{\d.]\S*"
    r"|[vi]\S*\s+\S+\s+\S+\s+(?:(?:dc|ac)\s+)?(?:[-{\d.]\S*|(?:sine?|pulse|pwl)\s*\(.*)(\s+ac .*)?"
    r"|[dqxmj]\w*\d(\s+\S+){1,4}\s+0(\s+\S+){1,2}"
)
_DEFINED_NAME = re.compile(r"\S+\s+([^\s(]+)")


class Block:
    """The top level, or the body of a subcircuit."""

    def __init__(self, card: Card | None = None, parent: Block | None = None) -> None:
        self.card = card
        self.parent = parent
        self.closed = card is None
        self.elements: list[Card] = []
        #: .param and .func
        self.definitions: list[Card] = []
        #: Every other dot card.
        self.commands: list[Card] = []
        #: All the definitions of each name, of which the first counts.
        self.models: dict[str, list[Card]] = {}
        self.subcircuits: dict[str, list[Block]] = {}


class Deck:
    def __init__(self) -> None:
        self.name = ""
        self.title = ""
        self.top = Block()
        self.script: list[Card] = []
        self.expectations: list[Card] = []
        self.source = Source("", [])
        self.paths: list[Path] = []
        self.missing_libraries: list[str] = []
        self.warnings = Warnings()


def read_file(path: Path, search: Sequence[Path] = ()) -> Deck:
    files = Files(search)
    return _Reader(files, files.read(path), path.parent).deck


def read_text(text: str, search: Sequence[Path] = (), name: str = "<netlist>") -> Deck:
    files = Files(search)
    return _Reader(files, files.adopt(text, name), Path()).deck


def read_library(path: Path, search: Sequence[Path] = ()) -> Deck:
    """A file as `.include` would take it: its first line is not a title."""
    files = Files(search)
    reader = _Reader(files, Source(str(path), [""]), path.parent)
    reader._read_cards(split_cards(files.read(path)), path.parent)
    return reader.deck


class _Reader:
    def __init__(self, files: Files, source: Source, folder: Path) -> None:
        self.files, self.home = files, folder
        self.deck = deck = Deck()
        self.block = deck.top
        self.open_files: list[tuple[Path, str]] = []
        self.cards: dict[Path, list[Card]] = {}
        deck.name, deck.source, deck.paths = source.name, source, files.paths
        self._read_title(source)
        self._read_cards(split_cards(source, first=1), folder, is_main=True)

    def _read_title(self, source: Source) -> None:
        title = source.lines[0].strip()
        self.deck.title = re.sub(r"(?i)^(\.title\b|\*+)\s*", "", title)
        if re.match(r"(?i)\*\s*expect\s*:", title):
            self.deck.expectations += split_cards(Source(source.name, source.lines[:1]))
        elif len(title) < 1000 and _LOOKS_LIKE_A_CARD.fullmatch(title.lower()):
            self.deck.warnings.add(
                "the first line is always the title, so this is not part of the circuit",
                Card(title.lower(), source, 0).place(),
                "put a title or an empty line above it",
            )

    def _read_cards(
        self, cards: list[Card], folder: Path, is_main: bool = False, is_library: bool = False
    ) -> None:
        outer = self.block
        sections = _sections(cards)
        skip_to = 0
        for at, card in enumerate(cards):
            first = card.text[0]
            if at < skip_to:
                continue
            if card.text.startswith(EXPECT):
                self.deck.expectations.append(card)
            elif card.in_script and card.keyword not in (".endc", ".end"):
                self.deck.script.append(card)
            elif first != ".":
                self._add_element(card, is_library and self.block is outer)
            elif at in sections:
                skip_to = sections[at][1] + 1
            elif card.keyword == ".end" and is_main:
                self._read_past_end(cards[at + 1 :])
                break
            else:
                self._add_dot_card(card, folder, outer)
        while self.block is not outer:
            self._abandon_block(is_main)

    def _read_past_end(self, cards: list[Card]) -> None:
        self.deck.expectations += [card for card in cards if card.text.startswith(EXPECT)]
        for card in cards:
            if card.keyword not in (EXPECT, ".end"):
                self.deck.warnings.add("everything after .end is ignored", card.place())
                return

    def _add_element(self, card: Card, is_stray: bool) -> None:
        if not is_stray:
            self.block.elements.append(card)
        elif self.deck.warnings.is_new(("stray", card.source.name)):
            message = ".lib takes only definitions, so lines like this outside them are ignored"
            self.deck.warnings.add(message, card.place(), "use .include to take elements too")

    def _add_dot_card(self, card: Card, folder: Path, outer: Block) -> None:
        keyword, block = card.keyword, self.block
        if keyword in (".model", ".subckt", ".macro"):
            match = _DEFINED_NAME.match(card.text)
            name = match.group(1) if match else ""
            if not match and card.source is self.deck.source:
                raise card.error(f"{keyword} needs a name")
            if keyword == ".model":
                block.models.setdefault(name, []).append(card)
            else:
                self.block = Block(card, block)
                block.subcircuits.setdefault(name, []).append(self.block)
                self._check_depth(card)
        elif keyword in (".ends", ".eom"):
            if block is not outer and block.parent:
                block.closed, self.block = True, block.parent
            elif card.source is self.deck.source:
                raise card.error(f"this {keyword} has no .subckt")
        elif keyword in (".param", ".params", ".func"):
            block.definitions.append(card)
        elif keyword in (".include", ".inc", ".incl", ".lib"):
            self._include(card, folder)
        elif keyword == ".title":
            self.deck.title = card.original[len(keyword) :].strip()
        elif keyword not in (".control", ".endc", ".end", ".endl"):
            block.commands.append(card)

    def _check_depth(self, card: Card) -> None:
        depth, block = 0, self.block.parent
        while block:
            depth, block = depth + 1, block.parent
        if depth > limits.SUBCIRCUIT_DEPTH.most:
            raise limits.SUBCIRCUIT_DEPTH.refusal(card.place())

    def _abandon_block(self, is_main: bool) -> None:
        """A library's subcircuit without .ends must not swallow the definitions after it."""
        block, parent = self.block, self.block.parent
        assert block.card and parent
        if is_main:
            raise block.card.error("this .subckt has no .ends")
        for name, cards in block.models.items():
            parent.models.setdefault(name, []).extend(cards)
        for name, bodies in block.subcircuits.items():
            parent.subcircuits.setdefault(name, []).extend(bodies)
            for body in bodies:
                body.parent = parent
        self.block = parent

    def _include(self, card: Card, folder: Path) -> None:
        is_library = card.keyword == ".lib"
        match = _FILE_AND_SECTION.match(card.original)
        if not match:
            if is_library:  # PSpice's way to ask for nom.lib
                return
            raise card.error(f"{card.keyword} needs a file name")
        name, section = "".join(filter(None, match.groups()[:3])), match.group(4)
        folders = [folder, self.home]
        path = self.files.find(f"{name} {section}", folders) if section else None
        if path or not is_library:
            name, section = f"{name} {section}".strip(), ""
        path = path or self.files.find(name, folders)
        if path is None:
            if not _DEFAULT_LIBRARY.fullmatch(name):
                raise self._not_found(card, name, folder)
            self.deck.missing_libraries.append(name)
            return

        section = section.strip("'\"").lower()
        place = card.place(name.lower())
        if (path.resolve(), section) in self.open_files:
            raise limits.INCLUDE_DEPTH.refusal(place, f"{name} includes itself")
        if len(self.open_files) >= limits.INCLUDE_DEPTH.most:
            raise limits.INCLUDE_DEPTH.refusal(place)
        source = self.files.read(path, place)
        if path not in self.cards:
            self.cards[path] = split_cards(source)
        cards = _section(self.cards[path], section, card) if section else self.cards[path]
        self.open_files.append((path.resolve(), section))
        self._read_cards(cards, path.parent, is_library=is_library and not section)
        self.open_files.pop()

    def _not_found(self, card: Card, name: str, folder: Path) -> NetlistError:
        try:
            neighbours = [path.name for path in folder.iterdir()]
        except OSError:
            neighbours = []
        help = did_you_mean(name, neighbours) or "name its folder with -I"
        return card.error(f"cannot find the file '{name}'", name.lower(), help)


def _sections(cards: list[Card]) -> dict[int, tuple[str, int]]:
    """For each `.lib NAME` that an `.endl` closes: its position, name, and that of the `.endl`."""
    found, opened = {}, None
    for at, card in enumerate(cards):
        if card.text.startswith(".lib") and len(card.text.split()) == 2:
            if opened is None or "." not in card.rest:
                opened = at
        elif card.text.startswith(".endl") and opened is not None:
            found[opened] = cards[opened].rest, at
            opened = None
    return found


def _section(cards: list[Card], name: str, asker: Card) -> list[Card]:
    sections = {title: cards[start + 1 : end] for start, (title, end) in _sections(cards).items()}
    if name not in sections:
        message = f"the library has no section '{asker.spelled(name)}'"
        raise asker.error(message, name, did_you_mean(name, sections))
    return sections[name]
