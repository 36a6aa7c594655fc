"""How much a file may hold. Each check comes before the memory it guards is taken."""

from recsize.services.readers.errors import FileTooLargeError

MAX_BYTES = 128 * 2**20
MAX_YEARS = 10


def check_span(seconds: float) -> None:
    years = seconds / (365.3 * 86400)
    if years > MAX_YEARS:
        raise FileTooLargeError(
            f"The readings span {years:.1f} years, past the limit of {MAX_YEARS} years. "
            "Keep the latest ones."
        )
