"""The route that says what each warning means."""

from fastapi import APIRouter, Depends

from recsize.api.context import authenticate
from recsize.api.reports import Lang
from recsize.services.schema.result import Answer
from recsize.services.warnings import Severity, codes, entry_of, severity_of

router = APIRouter(prefix="/v1/warnings", tags=["results"], dependencies=[Depends(authenticate)])


class WarningText(Answer):
    """What a warning of one code means, in the words of the report."""

    code: str
    severity: Severity
    text: str
    figures: dict[str, str]
    """By the name of a figure, a sentence to add if the warning has it. Each `{name}` in it stands
    for one of the warning's `figures`."""


class WarningTexts(Answer):
    items: list[WarningText]


@router.get("", operation_id="list_warnings")
async def list_warnings(lang: Lang = "en") -> WarningTexts:
    """The meaning of each code that a study or a file may warn of. A `detail` is always English."""
    return WarningTexts(items=[_text(code, lang) for code in codes()])


def _text(code: str, lang: str) -> WarningText:
    entry = entry_of(code)
    figures = {name: texts[lang] for name, texts in entry.get("figures", {}).items()}
    return WarningText(code=code, severity=severity_of(code), text=entry[lang], figures=figures)
