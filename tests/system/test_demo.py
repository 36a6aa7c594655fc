import re
import signal
from contextlib import suppress

import psutil
import pytest

from recsize.cli.embedded.processes import is_alive
from recsize.services.example import example_spec
from tests.system.harness import run_recsize, start_recsize

pytestmark = pytest.mark.server


def test_the_demo_prints_a_table_and_saves_the_report(tmp_path, mock_server):
    not_to_be_used = f"postgresql:///production?host={tmp_path}"
    done = run_recsize("demo", cwd=tmp_path, pvgis_url=mock_server.url, database_url=not_to_be_used)
    assert done.returncode == 0, done.stderr
    [report] = tmp_path.iterdir()
    assert report.name == "recsize-report.html"
    assert str(report) in done.stdout
    assert "100%" in done.stderr
    for member in example_spec()["members"]:
        assert re.search(rf"^ +{member['id']} +\d+ ", done.stdout, re.MULTILINE)
        assert member["id"] in report.read_text()


def test_ctrl_c_ends_the_demo_with_all_its_processes(tmp_path, mock_server):
    with start_recsize("demo", cwd=tmp_path, pvgis_url=mock_server.url) as demo:
        demo.until(lambda: any(map(is_worker, demo.family())))
        assert demo.stop(signal.SIGINT) == 130
        assert not any(map(is_alive, demo.family()))
        assert "Traceback" not in demo.output


def is_worker(process):
    with suppress(psutil.NoSuchProcess):
        return process.cmdline()[-1:] == ["worker"]
