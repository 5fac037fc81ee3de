"""Builds the C core as a cffi extension in API mode. The public headers are its declarations."""

import os
import re
from pathlib import Path

from cffi import FFI

# Setuptools wants paths relative to the project's root, where it runs this file.
ROOT = Path(os.path.relpath(Path(__file__).parent))
HEADERS = ["core.h", "spectrum.h", "enhance.h", "filter.h", "beats.h", "rhythms.h", "fixed.h"]


def declarations(header: str) -> str:
    """The header without the directives that cffi cannot parse; integer constants stay."""
    text = (ROOT / "include" / "vitalradar" / header).read_text()
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
    return re.sub(r"^#(?!define \w+ \d+$).*$", "", text, flags=re.MULTILINE)


builder = FFI()
builder.cdef("\n".join(declarations(header) for header in HEADERS))
builder.set_source(
    "vitalradar_native._core",
    "\n".join(f'#include "vitalradar/{header}"' for header in HEADERS),
    sources=sorted(str(path) for path in ROOT.glob("src/*.c")),
    depends=sorted(str(path) for path in ROOT.rglob("*.h")),
    include_dirs=[str(ROOT / "include")],
    libraries=["m"],
    extra_compile_args=["-std=gnu99", "-O3"],
)
