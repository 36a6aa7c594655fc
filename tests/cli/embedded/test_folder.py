import json
import shutil
import signal
import subprocess

import pytest

from recsize.cli.embedded.folder import FolderInUseError, open_folder
from recsize.services.errors import RecsizeError


@pytest.fixture
def sleeper():
    with subprocess.Popen(["sleep", "600"]) as process:
        yield process
        process.kill()


def leave_record(path, process, *, started_earlier_s=0):
    """Leaves the folder as an owner killed with this child running would."""
    with open_folder(path) as folder:
        folder.note_child("sleeper", process.pid, signal.SIGTERM)
        record = json.loads((path / "running.json").read_text())
    record["children"]["sleeper"]["started_epoch_s"] -= started_earlier_s
    (path / "running.json").write_text(json.dumps(record))


def test_a_folder_has_one_owner_at_a_time(tmp_path):
    with open_folder(tmp_path), pytest.raises(FolderInUseError, match="--data-dir"):
        open_folder(tmp_path).__enter__()
    with open_folder(tmp_path) as folder:
        assert folder.run_dir.is_dir()
    assert not folder.run_dir.exists()


def test_a_killed_owners_child_is_ended(tmp_path, sleeper):
    leave_record(tmp_path, sleeper)
    with open_folder(tmp_path):
        assert sleeper.poll() == -signal.SIGTERM


def test_a_stranger_that_got_an_old_childs_id_is_left_alone(tmp_path, sleeper):
    leave_record(tmp_path, sleeper, started_earlier_s=60)
    with open_folder(tmp_path):
        assert sleeper.poll() is None


def test_a_copy_of_the_folder_does_not_own_the_originals_children(tmp_path, sleeper):
    leave_record(tmp_path / "original", sleeper)
    shutil.copytree(tmp_path / "original", tmp_path / "copy")
    with open_folder(tmp_path / "copy"):
        assert sleeper.poll() is None


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "data").touch()
    with pytest.raises(RecsizeError, match=r"Cannot use .* as the data folder"):
        open_folder(tmp_path / "data").__enter__()
