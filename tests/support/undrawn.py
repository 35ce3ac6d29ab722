"""Reports for tests that read only their text."""

import functools
from contextlib import contextmanager
from unittest.mock import patch


@contextmanager
def pictures_undrawn():
    """Build a page's figures as usual, but leave their images empty.

    Turning figures into pixels takes seconds for each report. The tests in pages/ check the images.
    """
    from matplotlib.figure import Figure

    @functools.wraps(Figure.savefig)  # pyplot reads its name and docstring on import
    def save_nothing(*arguments, **options):
        pass

    with patch.object(Figure, "savefig", save_nothing):
        yield
