"""What an operator can set, each as `RECSIZE_<NAME>` in the environment."""

from pathlib import Path
from typing import Annotated, Any, Literal

from platformdirs import user_cache_path
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from recsize.services.errors import RecsizeError
from recsize.services.plumbing import pvgis
from recsize.services.plumbing.cores import usable_cores
from recsize.services.schema.limits import MAX_WAITING_JOBS

Days = Annotated[float, Field(gt=0, le=36_500)]
Pauses = Annotated[tuple[NonNegativeFloat, ...], NoDecode]  # in seconds, one before each retry


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="RECSIZE_", env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    database_url: str | None = Field(None, repr=False)
    broker_url: str | None = Field(None, repr=False)
    cache_dir: Path = Field(default_factory=lambda: user_cache_path("recsize"))
    pvgis_url: str = pvgis.DEFAULT_URL
    pvgis_cache_days: Days = pvgis.CACHE_DAYS
    pvgis_retry_seconds: Pauses = (15, 45, 120, 300, 600, 900, 1620)  # an hour in all

    webhook_hosts: Annotated[tuple[str, ...], NoDecode] = ()  # "host", or "host:port"
    # About three days in all.
    webhook_retry_seconds: Pauses = (1, 5, 30, 300, 1800, 7200, 18_000, 36_000, 86_400, 86_400)

    retention_days: Days | None = None  # None keeps all

    # For each tenant; None is no limit.
    max_waiting_jobs: PositiveInt = MAX_WAITING_JOBS
    max_running_jobs: PositiveInt | None = None
    max_storage_mb: PositiveFloat | None = None

    stall_seconds: PositiveFloat = 60
    lease_seconds: PositiveFloat = 20
    sweep_seconds: PositiveFloat = 1
    solver_threads: PositiveInt = Field(default_factory=usable_cores)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("webhook_hosts", "webhook_retry_seconds", "pvgis_retry_seconds", mode="before")
    @classmethod
    def _split_commas(cls, value: Any) -> Any:
        return value.replace(",", " ").split() if isinstance(value, str) else value

    @field_validator("webhook_hosts")
    @classmethod
    def _refuse_urls(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        if any("/" in host or "*" in host for host in hosts):
            raise ValueError("list each as host or host:port, with no scheme, path or wildcard")
        return hosts

    @field_validator("log_level", mode="before")
    @classmethod
    def _ignore_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @property
    def pvgis_client(self) -> pvgis.PvgisClient:
        return pvgis.PvgisClient(self.pvgis_url, self.cache_dir / "pvgis", self.pvgis_cache_days)

    def require(self, name: Literal["database_url", "broker_url"]) -> str:
        """A URL that the role being started cannot do without."""
        url: str | None = getattr(self, name)
        if url is None:
            raise RecsizeError(
                f"RECSIZE_{name.upper()} is not set. Set it, or run `recsize serve`, which "
                "starts its own database and broker.",
                code="missing_setting",
            )
        return url
