"""Warnings that a ``Scoring`` keeps, and that name an option.

The ``repr`` of a scoring is hashed to tell whether a result is up to date. It must therefore be the
same from Python as from the command line, although each spells an option in its own way.
"""

from collections.abc import Callable, Iterable

from rescomp.spelling import IN_PYTHON


class _NoteForPython(str):
    """A note that reads as Python spells options, and has the ``repr`` of the command line's."""

    in_a_shell: str

    def __repr__(self) -> str:
        return repr(self.in_a_shell)


def notes_with_options(write_notes: Callable[[], Iterable[str]]) -> tuple[str, ...]:
    """Return the notes as their reader needs them, with a ``repr`` that is the same for all."""
    notes = tuple(write_notes())
    if not (notes and IN_PYTHON.get()):
        return notes
    token = IN_PYTHON.set(False)
    try:
        shell_wordings = tuple(write_notes())
    finally:
        IN_PYTHON.reset(token)
    python_notes = tuple(map(_NoteForPython, notes))
    for note, shell_wording in zip(python_notes, shell_wordings, strict=True):
        note.in_a_shell = shell_wording
    return python_notes
