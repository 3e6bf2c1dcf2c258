"""`iqp serve --demo`: solve the examples through the running service."""

import httpx

from app.bundled import example_problems
from app.config import Config

_TRY = '{"problem": {"Q": [[1, 0], [0, 1]], "q": [0, 0], "A": [[1, 1]], "l": [0.65]}}'


def run(config: Config) -> None:
    """Print each example's answer, the address, and a request to try."""
    headers = {b"Authorization": f"Bearer {config.api_keys[0]}".encode()} if config.api_keys else {}
    lines = ["", "The examples, solved through the service:"]
    with httpx.Client(base_url=config.url, headers=headers, timeout=70, trust_env=False) as client:
        for name, path in example_problems().items():
            try:
                files = {"file": (name, path.read_bytes())}
                answer = _describe(client.post("/v1/jobs/upload?wait=60", files=files))
            except httpx.TransportError as error:
                answer = f"no answer: {error}"
            lines.append(f"  {name:<16} {answer}")
    key = " -H 'Authorization: Bearer YOUR_KEY'" if headers else ""
    lines += [
        "",
        f"Open {config.url} for the dashboard, or try:",
        "",
        f"  curl '{config.url}/v1/jobs?wait=10'{key} -H 'Content-Type: application/json' "
        f"-d '{_TRY}'",
        "",
    ]
    print("\n".join(lines), flush=True)


def _describe(response: httpx.Response) -> str:
    job = response.json()
    if response.is_error:
        return f"refused: {job['detail']}"
    result = job["result"]
    if result is None:
        return f"{job['state']} {job['error'] or ''}"
    if result["objective"] is None:
        return f"{result['status']}: {result['message']}"
    return (
        f"{result['status']}, objective {result['objective']:.7g}, "
        f"{result['iterations']} iterations, {1000 * result['solve_seconds']:.1f} ms"
    )
