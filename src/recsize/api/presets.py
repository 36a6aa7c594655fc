"""The route that lists the presets."""

from fastapi import APIRouter, Depends

from recsize.api.context import authenticate
from recsize.services.schema.presets import PRESETS, Presets

router = APIRouter(prefix="/v1/presets", tags=["sizings"], dependencies=[Depends(authenticate)])


@router.get("", operation_id="list_presets")
async def list_presets() -> Presets:
    """The dated sets of defaults that a spec's `preset` may name, with each value's basis."""
    return Presets(items=list(PRESETS.values()))
