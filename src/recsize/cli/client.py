"""The few calls to a running service that the command needs."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import httpx

from recsize.services.errors import Fault, InvalidSpecError, RecsizeError
from recsize.services.local.spec_file import FatalError
from recsize.services.monitor import Progress
from recsize.services.readers.options import ReadOptions

_POLL_S = 0.5
_OUTAGE_S = 120.0  # how long a job is still waited for while its service does not answer
_TIMEOUT = httpx.Timeout(600, connect=10)  # checking 5,000 members takes a while


class ServerError(FatalError):
    code = "server_error"


class UnavailableError(ServerError):
    """A failure that may pass."""


class Client:
    def __init__(self, url: str, api_key: str | None = None) -> None:
        try:
            base = httpx.URL(url)
        except httpx.InvalidURL:
            base = httpx.URL()
        if base.scheme not in ("http", "https") or not base.host:
            raise ServerError("--server takes a full address, such as http://127.0.0.1:8000.")
        api_key = (api_key or "").strip()
        if not (api_key.isascii() and api_key.isprintable()):
            raise ServerError("The API key holds characters that no key has. Copy it again.")
        self._url = base.copy_with(userinfo=b"")
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {api_key}"} if api_key else {},
            timeout=_TIMEOUT,
            trust_env=base.host not in ("localhost", "127.0.0.1", "::1"),  # never via a proxy
        )

    def close(self) -> None:
        self._http.close()

    def upload(self, content: bytes, options: ReadOptions) -> str:
        return str(self._json("POST", "/v1/files", content=content, params=options.given())["id"])

    def delete_file(self, file_id: str) -> None:
        self._call("DELETE", f"/v1/files/{file_id}")

    def submit(self, spec: bytes) -> str:
        headers = {"Content-Type": "application/json"}
        return str(self._json("POST", "/v1/sizings", content=spec, headers=headers)["id"])

    def wait(self, job_id: str, show: Callable[[Progress], None]) -> None:
        """Returns once the job has succeeded. Ctrl-C cancels it."""
        try:
            while (job := self._poll(job_id))["status"] in ("queued", "running"):
                progress = job["progress"]
                show(Progress(progress["stage"], progress["fraction"], progress["gap"]))
        except KeyboardInterrupt:
            with suppress(RecsizeError):
                self._call("POST", f"/v1/sizings/{job_id}/cancel", timeout=5)
            raise
        if job["status"] != "succeeded":
            error = job["error"] or {"code": "cancelled", "detail": "The job was cancelled."}
            raise RecsizeError(error["detail"], code=error["code"])

    def download(self, job_id: str, part: str) -> bytes:
        return self._call("GET", f"/v1/sizings/{job_id}/{part}").content

    def _poll(self, job_id: str) -> Any:
        deadline = time.monotonic() + _OUTAGE_S
        while True:
            try:
                return self._json("GET", f"/v1/sizings/{job_id}", params={"wait": _POLL_S})
            except UnavailableError as error:
                if time.monotonic() > deadline:
                    raise ServerError(f"{error.detail} Job {job_id} may still finish.") from None
                time.sleep(_POLL_S)

    def _json(self, method: str, path: str, **request: Any) -> Any:
        answer = self._call(method, path, **request)
        if "json" not in answer.headers.get("content-type", ""):
            raise ServerError(f"{self._url} does not answer as recsize does. Check the address.")
        return answer.json()

    def _call(self, method: str, path: str, **request: Any) -> httpx.Response:
        try:
            answer = self._http.request(method, path, **request)
        except httpx.HTTPError as error:
            raise UnavailableError(f"Cannot reach {self._url}: {error}.") from None
        if not answer.is_success:
            raise self._refusal(answer)
        return answer

    def _refusal(self, answer: httpx.Response) -> RecsizeError:
        is_problem = "problem+json" in answer.headers.get("content-type", "")
        problem = answer.json() if is_problem else {}
        detail = problem.get("detail", f"{self._url} answered with status {answer.status_code}.")
        if problem.get("code") == InvalidSpecError.code:
            return InvalidSpecError([Fault(e["pointer"], e["detail"]) for e in problem["errors"]])
        if is_problem and answer.status_code in (400, 413, 422):
            return RecsizeError(detail, code=problem.get("code"))
        if answer.status_code == 401:
            return ServerError(f"{detail} Give the key as RECSIZE_API_KEY or --api-key.")
        return UnavailableError(detail) if answer.is_server_error else ServerError(detail)
