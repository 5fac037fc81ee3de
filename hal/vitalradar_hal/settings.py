"""The base of every section of the config."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Self, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, field_validator

if TYPE_CHECKING:
    from .source import Source


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("must not contain a NUL character")
    try:
        path = path.expanduser()
    except RuntimeError:
        raise ValueError("starts with an unknown user's home; give the full path") from None
    return Path((info.context or {}).get("folder", ""), path)


ConfigPath = Annotated[Path, AfterValidator(_beside_config)]
"""A path; a relative one starts at the folder of the config file."""


def _offers(annotation: object, word: str) -> bool:
    return annotation == word or any(_offers(part, word) for part in get_args(annotation))


def _as_offered(annotation: object, value: object) -> object:
    if isinstance(value, list):
        return [_as_offered(annotation, item) for item in value]
    return value.lower() if isinstance(value, str) and _offers(annotation, value.lower()) else value


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _a_switch_is_no_number(cls, value: object, info: ValidationInfo) -> object:
        annotation = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and annotation in (int, float, int | None, float | None):
            raise ValueError("must be a number")
        return value

    @field_validator("*", mode="before")
    @classmethod
    def _a_choice_has_no_letter_case(cls, value: object, info: ValidationInfo) -> object:
        return _as_offered(cls.model_fields[str(info.field_name)].annotation, value)


class SourceSettings(Settings):
    """The `source` section. Each type of source has a subclass."""

    type: str

    def open(self) -> "Source":
        raise NotImplementedError

    def suited_to(self, profile: str) -> Self:
        """With whatever defaults depend on the use."""
        return self

    def lines_in_use(self) -> tuple[Path, dict[int, str]]:
        """The GPIO chip that the source is wired to, and what each of its lines is for."""
        return Path("header"), {}
