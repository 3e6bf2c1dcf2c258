#!/bin/sh
# The HTTP API with curl alone.    sh examples/curl.sh [URL]
set -eu
URL=${1:-http://127.0.0.1:8000}
cd "$(dirname "$0")/problems"

api() {
    curl --silent --show-error --fail-with-body \
        ${IQP_API_KEY:+--header "Authorization: Bearer $IQP_API_KEY"} "$@"
    echo
}

echo "# Send a problem as JSON and wait for its answer."
api "$URL/v1/jobs?wait=60" --header "Content-Type: application/json" --data @toy.json

echo "# Upload a file, with a form field per setting. The Location header is the job's address."
JOB=$(api "$URL/v1/jobs/upload" --form file=@dispatch.qps --form eps_abs=1e-9 --include |
    tr -d '\r' | sed -n 's|^[Ll]ocation: .*\(/v1/jobs/.*\)|\1|p')
api "$URL$JOB?wait=60&solution=false"

echo "# Download its solution."
api "$URL$JOB/solution.csv"

echo "# Solve it again with 50 MW more demand in the south, starting from that solution."
api "$URL$JOB/resolve?wait=60" --header "Content-Type: application/json" \
    --data '{"update": {"l": [300, 650, null], "u": [300, 650, 500]}, "warm_start": true}'
