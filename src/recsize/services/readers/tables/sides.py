"""Whether a stamp opens or closes its interval."""

from dataclasses import dataclass

from recsize.services.errors import Notice
from recsize.services.readers.errors import AmbiguousFileError
from recsize.services.readers.options import ReadOptions
from recsize.services.readers.tables.formats import Format
from recsize.services.readers.tables.instants import usual_step, wall_times
from recsize.services.readers.tables.stamps import Stamps
from recsize.services.readers.zones import DAY, HOUR, written


@dataclass(frozen=True)
class Side:
    at_end: bool
    reason: str | None = None  # for assuming so, where nothing states it
    doubt: str | None = None  # why it cannot be assumed
    stated: str | None = None  # by the file or the user

    def announce(self, notes: list[Notice]) -> None:
        """Called once the side matters, as it does not for a cumulative register."""
        if self.doubt:
            raise AmbiguousFileError(f"{self.doubt} Set `stamp` to start or end.")
        if self.reason:
            side, other = ("end", "start") if self.at_end else ("start", "end")
            detail = (
                f"Each stamp was read as the {side} of its interval, {self.reason}. "
                f"Otherwise set `stamp` to {other}."
            )
            notes.append(Notice("stamp_assumed", detail))


def side_of(stamps: Stamps, form: Format, options: ReadOptions, notes: list[Notice]) -> Side:
    if stamps.side:
        if options.stamp not in (None, stamps.side):
            detail = "The file shows where each interval starts and ends, so `stamp` was not used."
            notes.append(Notice("parameter_ignored", detail))
        return Side(stamps.side == "end", stated=stamps.side)
    if stated := options.stamp or stamps.side_hint:
        return Side(stated == "end", stated=stated)
    wall_s = wall_times(stamps.day, stamps.seconds)
    step_s = usual_step(wall_s)
    first_s, last_s = wall_s.min() % DAY, wall_s.max() % DAY
    if not 0 < step_s < DAY:
        return Side(at_end=False)
    if form.stamp:
        unusual = first_s == 0 and last_s == DAY - step_s and form.stamp == "end"
        return Side(form.stamp == "end", f"as in {form.name} files" if unusual else None)
    if stamps.numbered:
        return Side(at_end=True, reason="since days close with 24:00")
    if 0 < first_s <= max(step_s, HOUR) and last_s == 0:
        return Side(at_end=True, reason="since the file runs from just after midnight to midnight")
    if first_s == step_s:
        doubt = (
            f"The first stamp, {written(wall_s.min())}, could close the day's first interval or "
            "open its second."
        )
        return Side(at_end=False, doubt=doubt)
    reason = "since the file begins at midnight" if first_s == 0 else "as is most common"
    return Side(at_end=False, reason=reason)
