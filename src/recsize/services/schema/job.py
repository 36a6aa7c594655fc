"""A sizing job, as the API and webhooks show it."""

from datetime import datetime
from enum import StrEnum

from pydantic import BaseModel, ConfigDict, Field


class JobStatus(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (JobStatus.QUEUED, JobStatus.RUNNING)


class JobProgress(BaseModel):
    stage: str = Field(description="What the job is doing, for display. Stages may be added.")
    fraction: float = Field(description="How much of the job is done, from 0 to 1.")
    gap: float | None = Field(description="The relative gap proven so far, once there is one.")


class JobError(BaseModel):
    code: str = Field(description="Stable, for programs.")
    detail: str = Field(description="The cause and the cure, for people.")


class Job(BaseModel):
    """One sizing of one spec."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "id": "0d9f6c0e-5b7a-4c53-9a44-2f1e8b6d7c31",
                    "name": "Roseto Valfortore",
                    "status": "queued",
                    "progress": {"stage": "queued", "fraction": 0, "gap": None},
                    "error": None,
                    "attempts": 0,
                    "created_at": "2026-03-02T09:30:00Z",
                    "started_at": None,
                    "finished_at": None,
                }
            ]
        }
    )

    id: str
    name: str | None
    status: JobStatus
    progress: JobProgress
    error: JobError | None = Field(description="Why the job failed; null unless it did.")
    attempts: int = Field(description="Runs so far. One handed back at a shutdown is not counted.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class JobPage(BaseModel):
    items: list[Job] = Field(description="Newest first.")
    next_cursor: str | None = Field(description="Send as `cursor` for more; null at the end.")


class JobEvent(BaseModel):
    """The body of a webhook."""

    type: str = Field(description="`sizing.succeeded`, `sizing.failed` or `sizing.cancelled`.")
    timestamp: datetime = Field(description="When the job ended.")
    data: Job
