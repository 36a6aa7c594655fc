"""Rewrites docs/openapi.json from the code: `python -m tests.contract.document`."""

import json
import sys
from pathlib import Path

from recsize.api.app import create_app
from recsize.services.plumbing.settings import Settings
from tests.contract.breaking import breaking_changes

PATH = Path(__file__).parents[2] / "docs" / "openapi.json"


def committed_document():
    return json.loads(PATH.read_bytes())


def current_document():
    return create_app(Settings()).openapi()


if __name__ == "__main__":
    document = current_document()
    if PATH.exists() and (changes := breaking_changes(committed_document(), document)):
        sys.exit("\n".join(["Not written: these changes would break clients.", *changes]))
    PATH.write_text(json.dumps(document, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
