"""Messages for people. They go to standard error, so that standard output can be piped."""

import typer

from recsize.services.errors import InvalidSpecError, RecsizeError


def plain(text: str) -> str:
    """Spells out control characters, with which a user's text could drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(message: str) -> None:
    typer.echo("\n".join(map(plain, message.split("\n"))), err=True)


def explain(error: RecsizeError) -> None:
    say(f"Error: {error.detail}")
    if isinstance(error, InvalidSpecError):
        for fault in error.faults:
            where = f"{fault.pointer}: " if fault.pointer else ""
            say(plain(f"  {where}{fault.detail}"))
