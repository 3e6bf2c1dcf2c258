"""openapi.json is current, and the server keeps to it."""

import json
import subprocess
import sys

from tests.shared import ROOT
from tests.stack import TOY

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)


def test_the_committed_document_is_current(api):
    committed = json.loads((ROOT / "openapi.json").read_text())
    assert committed == api.get("/openapi.json").json(), "run: iqp openapi > openapi.json"


def test_schemathesis_finds_no_error_and_no_mismatch(api, server, tmp_path):
    job, batch = api.solve(), api.solve({"problems": [TOY, {}]}, "/v1/batches")
    # Half the ids are of stored records, or nearly every answer would be a 404.
    (tmp_path / "schemathesis.toml").write_text(f"""
        [dictionaries.ids]
        values = ["{job["id"]}", "{batch["id"]}"]

        [parameters]
        "path.id" = {{ dictionary = "ids", probability = 0.5 }}
    """)
    command = [
        *(sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()"),
        *("run", ROOT / "openapi.json", "--url", server.url, "--checks", ",".join(CHECKS)),
        *("--seed", "1", "--max-examples", "15", "--phases", "examples,fuzzing"),
        *("--request-timeout", "90", "--suppress-health-check", "all", "--no-color"),
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
