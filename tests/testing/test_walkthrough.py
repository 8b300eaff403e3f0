"""docs/walkthrough.md, followed as a reader would: its edits, its commands and their output."""

import re
import shlex
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "walkthrough.md"
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def edit(deck, diff):
    lines = diff.splitlines(keepends=True)
    old, new = ("".join(line[1:] for line in lines if line[0] != sign) for sign in "+-")
    assert deck.read_text().count(old) == 1, old
    deck.write_text(deck.read_text().replace(old, new))


def pattern(shown):
    lines = shown.splitlines(keepends=True)
    return "".join(r"(?:.*\n)*?" if line.strip() == "..." else re.escape(line) for line in lines)


def test_the_walk_through_goes_as_it_is_written(cli):
    deck, statuses = Path("amp.cir"), []
    for language, text in BLOCK.findall(PAGE.read_text(encoding="utf-8")):
        if language == "spice":
            deck.write_text(text)
        elif language == "diff":
            edit(deck, text)
        for command, shown in COMMAND.findall(text):
            if command == "echo $?":
                printed = f"{statuses[-1]}\n"
            else:
                outcome = cli(*shlex.split(command)[1:])
                printed = outcome.stdout + outcome.stderr
                statuses.append(outcome.exit_code)
            assert re.fullmatch(pattern(shown), printed), f"$ {command}\n{printed}"
    assert statuses == [0, 0, 1, 1, 1, 0, 0, 1]
    assert 'failures="0"' in Path("report.xml").read_text()
    assert Path("changes.png").read_bytes().startswith(b"\x89PNG")
