"""`recsize size --server`: one spec to one result, as JSON."""

from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from recsize.cli.client import Client
from recsize.services.errors import RecsizeError
from recsize.services.local.inputs import read_unpacked
from recsize.services.local.spec_file import opened_spec
from recsize.services.monitor import Progress
from recsize.services.readers.options import ReadOptions


def size_on_server(
    path: Path, url: str, api_key: str | None, show: Callable[[Progress], None]
) -> bytes:
    with closing(Client(url, api_key)) as client:
        job_id = _submit(client, path)
        client.wait(job_id, show)
        return client.download(job_id, "result")


def _submit(client: Client, path: Path) -> str:
    """A spec that is refused leaves no readings on the server."""
    uploaded = []

    def upload(_name: str, content: bytes, options: ReadOptions) -> str:
        uploaded.append(client.upload(content, options))
        return uploaded[-1]

    try:
        with opened_spec(read_unpacked(path), path.parent, upload) as body:
            return client.submit(body)
    except BaseException:
        with suppress(RecsizeError):
            for file_id in uploaded:
                client.delete_file(file_id)
        raise
