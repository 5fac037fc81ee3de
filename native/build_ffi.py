"""Builds the C core as a cffi extension in API mode. The headers are its declarations."""

import os
import re
from pathlib import Path

from cffi import FFI

# Setuptools wants paths relative to the project's root, where it runs this file.
ROOT = Path(os.path.relpath(Path(__file__).parent))
PUBLIC = ["core", "spectrum", "enhance", "filter", "beats", "rhythms", "fixed"]
STAGES = ["layer", "columns", "circle", "points", "chest", "heart"]
HEADERS = [f"include/vitalradar/{name}.h" for name in PUBLIC] + [f"stages/{n}.h" for n in STAGES]
# The first three let more loops be vectorised. With the last, plain C rounds the same on every
# processor.
MATHS = ["-fno-wrapv", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"]


def declarations(header: str) -> str:
    """The header without the directives that cffi cannot parse; integer constants stay."""
    text = (ROOT / header).read_text()
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
    return re.sub(r"^#(?!define \w+ \d+$).*$", "", text, flags=re.MULTILINE)


builder = FFI()
builder.cdef("\n".join(declarations(header) for header in HEADERS))
builder.set_source(
    "vitalradar_native._core",
    "\n".join(f'#include "{header}"' for header in HEADERS),
    sources=sorted(str(path) for path in [*ROOT.glob("src/*.c"), *ROOT.glob("stages/*.c")]),
    depends=sorted(str(path) for path in ROOT.rglob("*.h")),
    include_dirs=[str(ROOT), str(ROOT / "include")],
    libraries=["m"],
    extra_compile_args=["-std=gnu99", "-O3", *MATHS],
)
