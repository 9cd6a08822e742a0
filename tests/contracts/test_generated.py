import subprocess

import pytest
from jsonschema import Draft202012Validator

from tests.contracts.events import book
from tests.examples.node import installed
from tests.support.shared import ROOT
from tools.generate import outdated
from tools.schemas import message_models, schemas


def test_the_generated_files_are_up_to_date():
    assert [str(path.relative_to(ROOT)) for path in outdated()] == [], "run `make generate`"


def test_the_schemas_are_valid_and_hold_numbers_to_one_spelling():
    for schema in schemas().values():
        Draft202012Validator.check_schema(schema)
    is_valid = Draft202012Validator(schemas()["book.v1"]).is_valid
    message = book(1).model_dump(mode="json")
    assert is_valid(message | {"bids": [["0.5", "0"]], "added_later": 1})
    for level in ([0.5, "1"], ["0.50", "1"], ["5e-1", "1"], ["1"], ["1", "1", "1"]):
        assert not is_valid(message | {"bids": [level]})


def test_the_asyncapi_document_passes_the_official_parser():
    command = ["node", installed(ROOT / "tools/asyncapi") / "check.js", ROOT / "contracts/asyncapi.yaml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == f"{len(message_models())} messages\n"


@pytest.mark.parametrize("folder", ["tools/asyncapi", "examples/node"])
def test_a_lock_file_holds_no_download_address(folder):
    assert '"resolved"' not in (ROOT / folder / "package-lock.json").read_text()
