"""Which files an output may replace."""

from collections.abc import Callable, Iterable
from pathlib import Path

from rescomp.errors import RescompError
from rescomp.recordings.files import holds_recording
from rescomp.spelling import option


def check_replaceable(
    target: Path, inputs: Iterable[Path], is_ours: Callable[[Path], bool], *, force: bool
) -> None:
    """Refuse to replace an input or a recording, and without ``force`` any file not ours."""
    if not target.is_file() or not target.stat().st_size:
        return
    if any(path.exists() and target.samefile(path) for path in inputs):
        raise RescompError(f"{target}: it is an input of this command; give another output path")
    if is_ours(target):
        return
    if holds_recording(target):
        raise RescompError(
            f"{target}: holds a recording, which is never replaced; give another output path"
        )
    if not force:
        raise RescompError(
            f"{target}: exists, and is not an earlier output of this kind; give another output "
            f"path, or {option('force', True)} to overwrite it"
        )
