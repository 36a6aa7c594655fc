import gzip
import json

import pytest

from tests.service_kit import meter_csv, small_spec
from tests.system.harness import free_port
from tests.system.mock_server import pvgis_spec


@pytest.fixture(params=["in process", pytest.param("on a server", marks=pytest.mark.server)])
def size(request, recsize, tmp_path):
    """Sizes a spec saved in `tmp_path`, both ways."""
    is_local = request.param == "in process"
    flags = [] if is_local else ["--server", request.getfixturevalue("serve").url]

    def run(spec, exit_code=0):
        (tmp_path / "spec.json").write_text(json.dumps(spec))
        return recsize("size", tmp_path / "spec.json", "--json", *flags, exit_code=exit_code)

    return run


def on_paths(*paths):
    member = {"id": "a", "load": {"kind": "file", "paths": list(paths)}, "panels": 2}
    return {**pvgis_spec(), "members": [{**member, "batteries": 0}]}


def test_paths_are_read_from_the_specs_folder(size, tmp_path):
    header, *rows = meter_csv(days=365).split(b"\n")
    (tmp_path / "my meters").mkdir()
    for half, lines in enumerate((rows[:4000], rows[4000:])):
        (tmp_path / "my meters" / f"{half}.csv").write_bytes(b"\n".join([header, *lines]))
    done = size(on_paths("my meters/*.csv"))
    [member] = json.loads(done.stdout)["members"]
    assert member["demand_kwh"] == pytest.approx(0.25 * 8760)
    assert done.stderr == ""


def test_every_fault_of_a_spec_is_printed(size):
    done = size(small_spec(finance={"discount_rate": 4}, solvr={}), exit_code=1)
    assert "  /finance/discount_rate: " in done.stderr
    assert "  /solvr: " in done.stderr
    assert done.stdout == ""


def test_every_bad_file_is_named_at_its_path(size, tmp_path):
    (tmp_path / "empty.csv").touch()
    done = size(on_paths("missing.csv", "empty.csv"), exit_code=1)
    assert "/members/0/load/paths/0: No file matches missing.csv" in done.stderr
    assert "/members/0/load/paths/1: empty.csv: " in done.stderr


def test_a_refused_spec_leaves_no_file_on_the_server(recsize, serve, tmp_path):
    (tmp_path / "meter.csv").write_bytes(meter_csv())
    (tmp_path / "spec.json").write_text(json.dumps({**on_paths("meter.csv"), "year": 1}))

    def deletions():
        return len(serve.events("request", method="DELETE", route="/v1/files/{id}", status=204))

    before = deletions()
    recsize("size", tmp_path / "spec.json", "--server", serve.url, exit_code=1)
    assert serve.until(lambda: deletions() - before) == 1


def test_a_gzipped_spec_on_stdin_gives_a_table_with_names_as_text(recsize):
    spec = small_spec()
    spec["members"][0]["id"] = "[/b]:sun:\x1b[2J"
    done = recsize("size", "-", stdin=gzip.compress(json.dumps(spec).encode()))
    assert "[/b]:sun:\\x1b[2J" in done.stdout
    assert "\x1b" not in done.output
    assert "Community" in done.stdout


def test_a_cut_off_spec_is_refused(recsize):
    cut = gzip.compress(b"{}" * 100)[:-9]
    assert "cut off" in recsize("size", "-", stdin=cut, exit_code=1).stderr


def test_a_wrong_server_is_explained(recsize, mock_server):
    def error(url):
        return recsize("size", "-", "--server", url, stdin="{}", exit_code=1).stderr

    assert "Cannot reach" in error(f"http://127.0.0.1:{free_port()}")
    assert "a full address" in error("localhost")
    assert "does not answer as recsize does" in error(mock_server.url)
