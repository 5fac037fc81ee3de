"""Recordings on disk, as sources."""

from pathlib import Path

from ..errors import InputError
from ..source import Source
from .sigmf_reader import SigmfRecording


def open_recording(path: Path | str) -> Source:
    """Checks the file and reads its description; the samples are streamed later."""
    try:
        return SigmfRecording(Path(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(
            f"{error.filename or path}: {error.strerror}; check the path and its permissions"
        ) from None
