"""What was understood of a table of members."""

from pydantic import BaseModel, Field

from recsize.services.schema.files import FileWarning
from recsize.services.schema.members import Member


class MemberTable(BaseModel):
    """What was understood of a table of members."""

    members: list[Member] = Field(description="As in a spec, with only the fields the table gave.")
    warnings: list[FileWarning]
