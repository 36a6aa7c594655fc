import json
import subprocess
import sys

SCRIPT = """
import logging, structlog
from recsize.services.plumbing.logs import configure_logging

configure_logging("info")
structlog.contextvars.bind_contextvars(job_id="j1")
structlog.get_logger().debug("hidden")
structlog.get_logger().info("named", tenant="a\\nb")
logging.getLogger("httpx").info("POST https://a.example/?token=hunter2")
try:
    float("0.731 kWh")
except ValueError:
    structlog.get_logger().exception("ours")
    logging.getLogger("celery").exception("theirs")
"""


def test_every_line_is_json_and_errors_do_not_quote_their_input():
    log = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True).stderr
    named, ours, theirs = map(json.loads, log.splitlines())
    assert (named["tenant"], named["level"], named["job_id"]) == ("a\nb", "info", "j1")
    for event in (ours, theirs):
        assert event["exception"] == "builtins.ValueError"
        assert event["stack"] == ["<string>:11 <module>"]
    assert "kWh" not in log
