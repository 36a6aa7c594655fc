"""Lists of jobs or files, newest first, that skip nothing as rows come and go."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy import Engine, Select, tuple_

from recsize.services.store.database import AnyRow, fetch

CURSOR_PATTERN = r"^([0-9]{1,17})_([0-9a-f]{32})$"  # the last row's microsecond and id

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def fetch_page(
    engine: Engine, query: Select[*tuple[Any, ...]], cursor: str | None, limit: int
) -> tuple[Sequence[AnyRow], str | None]:
    """The rows after `cursor`, and the next cursor. The query selects `created_at` and `id`."""
    created_at, id_ = query.selected_columns.created_at, query.selected_columns.id
    if seen := re.match(CURSOR_PATTERN, cursor or ""):
        position = (_EPOCH + int(seen[1]) * _MICROSECOND, seen[2])
        query = query.where(tuple_(created_at, id_) < position)
    rows = fetch(engine, query.order_by(created_at.desc(), id_.desc()).limit(limit + 1))
    if len(rows) <= limit:
        return rows, None
    last = rows[limit - 1]
    return rows[:limit], f"{(last.created_at - _EPOCH) // _MICROSECOND}_{last.id.replace('-', '')}"
