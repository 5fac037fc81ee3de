"""Keeps the module names of earlier releases working. Nothing in the product depends on them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_REPORTS = ("agreement_plot", "csv_rows", "plan_plot", "report", "summary")
_MOVED = {
    "agreement": "reports.agreement",
    "monitor.observation": "_evidence",
    "outputs.report_figures": "_released.figures",
    "vitals.calibrate": "calibrate",
    "vitals.demodulate": "intake.demodulate",
    **{f"outputs.{name}": f"reports.{name}" for name in _REPORTS},
    **{
        f"vitals.{name}": "_released.vitals"
        for name in ("chest", "pipeline", "presence", "sensing")
    },
}
_NEW_NAMES = {f"vitalradar.{old}": f"vitalradar.{new}" for old, new in _MOVED.items()}


class _Aliases:
    """An import hook, so that an old name costs nothing until it is imported."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _NEW_NAMES else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_NEW_NAMES[module.__name__])


def install() -> None:
    # First, since an upgrade in place can leave an old module's file behind.
    sys.meta_path.insert(0, _Aliases())
