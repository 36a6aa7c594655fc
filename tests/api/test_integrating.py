"""docs/integrating.md says what the service does."""

import json
import re
from datetime import UTC, datetime
from pathlib import Path

from recsize.api.app import create_app
from recsize.services.plumbing.settings import Settings
from tests.service_kit import meter_csv

PAGE = (Path(__file__).parents[2] / "docs" / "integrating.md").read_text(encoding="utf-8")


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_python_examples_run(serve, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RECSIZE_URL", serve.url)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    Path("bakery.csv").write_bytes(meter_csv(days=365))
    names = {}
    exec("\n".join(examples("python")), names)
    names["api"].close()

    bakery, flat = (line.split() for line in capsys.readouterr().out.splitlines()[-2:])
    assert (bakery[0], flat[:3]) == ("bakery", ["flat", "0", "0"])
    assert int(bakery[1]) > 0
    body, now = '{"data": {"id": "7"}}', datetime.now(UTC)
    headers = {
        "webhook-id": "msg_7",
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": names["webhook"].sign("msg_7", now, body),
    }
    assert names["ended_job"](body.encode(), headers) == {"id": "7"}


def test_the_problem_shown_is_a_real_answer(client, queued):
    shown, answer = json.loads(examples("json")[0]), client.get(f"{queued}?wait=61")
    assert answer.json() == shown | {"title": answer.reason_phrase}  # Python 3.13 renamed the 422


def test_the_routes_listed_are_those_served():
    paths = create_app(Settings()).openapi()["paths"]
    served = {(verb.upper(), path) for path in paths if "/v1/" in path for verb in paths[path]}
    assert set(re.findall(r"`(GET|POST|DELETE) (/v1/\S+)`", PAGE)) == served
