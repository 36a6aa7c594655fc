"""Why the store refuses a request."""

from recsize.services.errors import RecsizeError


class NotFoundError(RecsizeError):
    """It never existed, was deleted, or is another tenant's: nobody can tell which."""

    code = "not_found"


class ConflictError(RecsizeError):
    code = "conflict"


class QueueFullError(RecsizeError):
    code = "too_many_jobs"


class ErasedError(RecsizeError):
    code = "invalid_key"
