"""The secret that signs a tenant's webhooks."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from recsize.api.context import Context, Tenant
from recsize.services.store import webhooks

router = APIRouter(tags=["webhooks"])


class WebhookSecret(BaseModel):
    secret: str = Field(description="Give this to a Standard Webhooks library. It starts `whsec_`.")


@router.get("/v1/webhook-secret", operation_id="get_webhook_secret")
async def get_webhook_secret(tenant: Tenant, context: Context) -> WebhookSecret:
    """The secret that signs this tenant's webhooks, and no other's."""
    return WebhookSecret(secret=await context.query(webhooks.read_secret, tenant))


@router.post("/v1/webhook-secret/rotate", operation_id="rotate_webhook_secret")
async def rotate_webhook_secret(tenant: Tenant, context: Context) -> WebhookSecret:
    """A new secret. For a day, webhooks are signed with the old one as well."""
    return WebhookSecret(secret=await context.query(webhooks.rotate_secret, tenant))
