"""What testing decks gives, as text, as JSON and as JUnit XML."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, overload

from minispice.arguments import PathName
from minispice.errors import Error
from minispice.output import replacing
from minispice.testing.comparison import Difference

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass
class Outcome:
    """The result of testing one deck."""

    path: Path
    #: Messages, as they are printed.
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: What was done, such as "4 expectations".
    checked: list[str] = field(default_factory=list)
    #: The share of Monte Carlo runs that passed, if there were any.
    yield_: float | None = None
    seconds: float = 0.0
    _differences: list[Difference] = field(default_factory=list, repr=False)

    @property
    def passed(self) -> bool:
        return not self.failures

    def __str__(self) -> str:
        checked = f"  ({', '.join(self.checked)})" if self.checked else ""
        head = f"{'ok  ' if self.passed else 'FAIL'}  {self.path}{checked}"
        return "\n      ".join([head, *"\n".join(self.failures).splitlines()])


class CheckReport(Sequence[Outcome]):
    """An outcome for each deck. It is true only if they all passed."""

    def __init__(self, outcomes: list[Outcome]) -> None:
        self._outcomes = outcomes

    @overload
    def __getitem__(self, index: int) -> Outcome: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Outcome]: ...
    def __getitem__(self, index: int | slice) -> Outcome | Sequence[Outcome]:
        return self._outcomes[index]

    def __len__(self) -> int:
        return len(self._outcomes)

    @property
    def passed(self) -> bool:
        return all(outcome.passed for outcome in self)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return "\n".join([*map(str, self), tally(self)])

    def to_dict(self) -> dict[str, Any]:
        """What `minispice test --json` prints."""
        decks = [
            {
                "path": outcome.path.as_posix(),
                "passed": outcome.passed,
                "checked": outcome.checked,
                "failures": outcome.failures,
                "warnings": outcome.warnings,
                "yield": outcome.yield_,
                "seconds": outcome.seconds,
            }
            for outcome in self
        ]
        return {"passed": self.passed, "decks": decks}

    def save_junit(self, path: PathName) -> None:
        """Writes the XML that CI services show, with a test case for each deck."""
        from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

        def add(parent: Element, tag: str, text: str = "", **values: object) -> Element:
            child = SubElement(parent, tag, {k: _for_xml(str(v)) for k, v in values.items()})
            child.text = _for_xml(text)
            return child

        root = Element("testsuites")
        failed = sum(not outcome.passed for outcome in self)
        seconds = f"{sum(outcome.seconds for outcome in self):.3f}"
        counts = {"tests": len(self), "failures": failed, "errors": 0, "skipped": 0}
        suite = add(root, "testsuite", "", name="minispice", time=seconds, **counts)
        for outcome in self:
            file, seconds = outcome.path.as_posix(), f"{outcome.seconds:.3f}"
            case = add(suite, "testcase", classname="minispice", name=file, file=file, time=seconds)
            if failures := "\n".join(outcome.failures):
                add(case, "failure", failures, message=failures.partition("\n")[0])
            add(case, "system-out", ", ".join(outcome.checked))
            if outcome.warnings:
                add(case, "system-err", "\n".join(outcome.warnings))
        indent(root)
        with replacing(path) as stream:
            ElementTree(root).write(stream, "utf-8", xml_declaration=True)

    def plot(self, to: PathName | None = None) -> Any:
        """A matplotlib figure of the signals that differ from snapshots; saved `to` a file."""
        from minispice.testing.difference_plots import plot_differences

        if not has_differences(self):
            raise Error("no signal differs from its snapshot, so there is nothing to plot")
        return plot_differences({outcome.path: outcome._differences for outcome in self}, to)


def tally(report: CheckReport) -> str:
    failed = sum(not outcome.passed for outcome in report)
    passed = f"{len(report) - failed} passed"
    return f"{passed}, {failed} failed" if failed else passed


def has_differences(report: CheckReport) -> bool:
    return any(outcome._differences for outcome in report)


def _for_xml(text: str) -> str:
    return _NOT_IN_XML.sub("?", text)
