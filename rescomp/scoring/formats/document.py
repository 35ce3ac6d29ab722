"""A file that someone scored, opened once for all the formats that may ask about it."""

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, cast
from xml.etree.ElementTree import Element, ParseError

from rescomp.errors import RescompError
from rescomp.scoring.names import PHRASES, Names
from rescomp.scoring.request import Request
from rescomp.scoring.rows import Events, NoStagesError, Scoring
from rescomp.spelling import option
from rescomp.tables.cells import TextFile, parse_number, split_rows
from rescomp.tables.headers import described_table
from rescomp.tables.table import TextTable

_T = TypeVar("_T")


@dataclass
class Memory:
    """What has been worked out about a file, whichever night asked for it."""

    answers: dict[Hashable, Any] = field(default_factory=dict)
    is_of_a_study: bool = False


@dataclass(frozen=True)
class Document:
    """One file, or one ``sheet`` of a workbook, as ``text``. That is empty for a binary file.

    The documents of one file differ only in their request's night, and share one ``memory``.
    """

    path: Path
    text: str
    request: Request = field(default_factory=Request)
    sheet: str = ""
    memory: Memory = field(default_factory=Memory, compare=False)

    def once(self, name: Hashable, work: Callable[[], _T], about: TextTable | None = None) -> _T:
        """Do ``work`` for the first night, and give the others its answer or its refusal.

        Work ``about`` another table than the document's own is not kept.
        """
        if about is not None and about is not self.table:
            return work()
        answers = self.memory.answers
        if name not in answers:
            try:
                answers[name] = work()
            except RescompError as refusal:
                answers[name] = refusal
        if isinstance(answers[name], RescompError):
            raise answers[name].with_traceback(None)
        return cast("_T", answers[name])

    @property
    def column(self) -> str | int:
        return self.request.column

    @property
    def coding(self) -> str:
        return self.request.coding

    @cached_property
    def names(self) -> Names:
        return Names.of(self.coding)

    @cached_property
    def head(self) -> str:
        """Enough of the start for any format's signature."""
        return self.text[:20_000].lstrip()

    @property
    def cells(self) -> TextFile:
        return self.once("cells", lambda: split_rows(self.path, self.text, PHRASES))

    @property
    def table(self) -> TextTable:
        description = self.request.table
        return self.once("table", lambda: described_table(self.cells, self.names, description))

    @cached_property
    def xml(self) -> Element:
        """The root, with no namespaces. It is empty for a file that is not XML."""
        if not self.head.startswith("<"):
            return Element("")
        from defusedxml import DefusedXmlException
        from defusedxml.ElementTree import fromstring

        fault = RescompError if re.search("(?i)stag|<!ENTITY", self.text) else NoStagesError
        try:
            # The text is decoded already, and editors leave the declared encoding wrong.
            root: Element = fromstring(re.sub(r"^<\?xml[^>]*>", "", self.text.lstrip()))
        except DefusedXmlException:
            raise fault(
                f"{self.path}: declares XML entities, which are not expanded; remove its DOCTYPE"
            ) from None
        except (ParseError, ValueError) as error:
            raise fault(f"{self.path}: not valid XML ({error}); export or copy it again") from None
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        return root

    def seconds(self, name: str, text: object) -> float:
        """Read the field ``name``, which must hold a number."""
        if (value := parse_number(str(text).strip())) is None:
            held = str("" if text is None else text)[:40]
            raise RescompError(f"{self.path}: {name} holds {held!r}, not a number; correct it")
        return value

    def child_seconds(self, parent: Element, tag: str) -> float:
        return self.seconds(f"<{tag}>", parent.findtext(tag))

    def scorer(self, scorers: list[tuple[str, _T]]) -> _T | None:
        """Return what the chosen one of several named scorers wrote, or what all agree on."""
        choices = ", ".join(f"{number} {name!r}" for number, (name, _) in enumerate(scorers, 1))
        if self.column == "auto":
            scorings = [scoring for _, scoring in scorers]
            if any(scoring != scorings[0] for scoring in scorings):
                raise RescompError(
                    f"{self.path}: its scorers give different stages; choose with "
                    f"{option('hypnogram_column')} from {choices}"
                )
            return scorings[0] if scorings else None
        for number, (name, scoring) in enumerate(scorers, 1):
            if str(self.column).lower() in (str(number), name.lower()):
                return scoring
        raise RescompError(
            f"{self.path}: no scorer {self.column!r}; "
            f"give {option('hypnogram_column')} from {choices or 'none'}"
        )


@dataclass(frozen=True)
class Format:
    """A way of writing stages or marks. A reader returns None if the file holds none.

    ``annotations`` is for a format that lists more than the ``events`` that ``evaluate`` reads.
    """

    name: str
    recognises: Callable[[Document], bool]
    stages: Callable[[Document], Scoring | None] = field(default=lambda document: None)
    events: Callable[[Document], Events | None] = field(default=lambda document: None)
    annotations: Callable[[Document], Events | None] | None = None
    is_table: bool = True  # so that a description may overrule it


def by_number(source: str, values: Mapping[int, _T], first: int, missing: _T) -> list[_T]:
    """List numbered epochs from the ``first``, with ``missing`` for those that are skipped."""
    if values and not first <= min(values) <= max(values) <= 500_000:
        raise RescompError(
            f"{source}: its epoch numbers are not from {first} to 500000; correct them"
        )
    return [values.get(number, missing) for number in range(first, max(values, default=-1) + 1)]
