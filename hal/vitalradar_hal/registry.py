"""Finds the types of source. The built-in ones register like any third party's."""

from importlib.metadata import entry_points

from .errors import InputError
from .settings import SourceSettings

GROUP = "vitalradar.sources"


def source_types() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def settings_class(name: str) -> type[SourceSettings]:
    """Imports only the one that is asked for, so a broken plug-in harms no other source."""
    try:
        found = entry_points(group=GROUP)[name].load()
    except (ImportError, AttributeError) as error:
        raise InputError(f"source {name} cannot be loaded ({error}); reinstall it") from error
    if not (isinstance(found, type) and issubclass(found, SourceSettings)):
        raise InputError(f"source {name} must register a subclass of SourceSettings")
    return found
