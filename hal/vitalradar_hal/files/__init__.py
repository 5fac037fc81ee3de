"""Recordings on disk, as sources."""

import tarfile
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from ..source import Block, Source
from .edf import is_edf, open_edf
from .options import FileOptions
from .phase import OnUnitCircle
from .sigmf_meta import DATA, META, pair_of
from .sigmf_reader import SigmfRecording

__all__ = ["FileOptions", "open_recording"]

# What GNU Radio and the SDR tools call their files.
BARE_SAMPLES = {
    **dict.fromkeys((".cfile", ".cf32", ".fc32"), "cf32_le"),
    **dict.fromkeys((".cs16", ".sc16"), "ci16_le"),
    ".cs8": "ci8",
    ".cu8": "cu8",
}


def open_recording(path: Path | str, options: FileOptions | None = None) -> Source:
    """Checks the file and reads its description; the samples are streamed later."""
    options = options or FileOptions()
    with named_errors(path):
        source = _open(Path(path), options)
        if options.is_phase and not source.info.is_phase_only:
            source = OnUnitCircle(source, options.phase_unit or "rad")
    source, info = _Named(path, source), source.info
    origin = "--rate" if options.rate_hz else "the file"
    kind = "phase" if info.is_phase_only else "complex" if info.is_complex else "real"
    found = source.findings or f"{info.channels} {kind} channel{'s' * (info.channels > 1)}"
    rate = "" if " Hz from " in found else f"; {info.sample_rate_hz:.6g} Hz from {origin}"
    source.findings = found + rate
    return source


@contextmanager
def named_errors(path: Path | str) -> Iterator[None]:
    """Every way in which reading can fail becomes one line that starts with the file's name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, EOFError, zlib.error, tarfile.TarError, zipfile.BadZipFile) as error:
        if isinstance(error, OSError) and error.strerror:
            where = error.filename or path
            raise InputError(f"{where}: {error.strerror}; check the path and permissions") from None
        raise InputError(
            f"{path}: the file is damaged ({error}); copy or record it again"
        ) from None


class _Named(Source):
    def __init__(self, path: Path | str, recording: Source) -> None:
        self._path, self._recording = path, recording
        self.info = recording.info
        self.describe_as(recording)

    def blocks(self) -> Generator[Block, None, None]:
        with named_errors(self._path):
            yield from self._recording.blocks()


def _open(path: Path, options: FileOptions) -> Source:
    """By content where the format has a signature. Each reader is imported only if needed."""
    name = path.name.lower()
    if name.endswith((META, DATA)) or (not path.exists() and pair_of(path)[0].exists()):
        return SigmfRecording.from_pair(path, options)
    if path.is_dir() or name == "radar.npy":
        from .infineon import find_recording, open_infineon

        if folder := find_recording(path):
            return open_infineon(folder, options)
    if path.exists() and not path.is_file():
        raise InputError("this is not a file; give a recording, or use the stream source")
    with path.open("rb") as file:
        head = file.read(520)
    if not head:
        raise InputError("the file is empty; copy or record it again")
    if datatype := options.datatype or BARE_SAMPLES.get(path.suffix.lower()):
        return SigmfRecording.from_bare_samples(path, datatype, options)
    if name.endswith((".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")):
        return SigmfRecording.from_archive(path, options)
    if head.startswith((b"RIFF", b"RIFX", b"RF64")):
        from .wav import WavRecording

        return WavRecording(path, options)
    if b"\x89HDF" in (head[:4], head[512:516]):
        from .hdf5 import open_hdf5

        return open_hdf5(path, options)
    if is_edf(head):
        return open_edf(path, options)
    from .variables import from_variables

    if head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI"):
        from .mat5 import read_mat5

        return from_variables(read_mat5(path), options)
    if head.startswith((b"\x93NUMPY", b"PK\x03\x04")) and not name.endswith((".xlsx", ".ods")):
        from .numpy_files import read_numpy

        return from_variables(read_numpy(path), options)
    from .text_recording import open_text
    from .ti import open_capture
    from .xethru import open_xethru

    if recording := open_xethru(path, head, options) or open_capture(path, head, options):
        return recording
    return open_text(path, options)
