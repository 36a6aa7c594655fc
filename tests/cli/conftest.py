import os

import pytest
from typer.testing import CliRunner

from recsize.cli.main import app


@pytest.fixture
def recsize(monkeypatch, mock_server, tmp_path):
    """Runs the command in this process, with none of the developer's settings."""
    for name in [name for name in os.environ if name.startswith("RECSIZE_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("RECSIZE_PVGIS_URL", mock_server.url)
    monkeypatch.setenv("RECSIZE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("RECSIZE_DATA_DIR", str(tmp_path / "data"))

    def run(*arguments, exit_code=0, stdin=None, **settings):
        env = {f"RECSIZE_{name.upper()}": value for name, value in settings.items()}
        words = list(map(str, arguments))
        done = CliRunner().invoke(app, words, input=stdin, env=env, catch_exceptions=False)
        assert done.exit_code == exit_code, done.output
        return done

    return run
