"""The OpenAPI document, which `iqp openapi` prints."""

from typing import Any

from fastapi import FastAPI

from app.api.errors import MEDIA_TYPE
from app.api.security import needs_key
from app.intake import openapi as requests

_ERROR = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Error"}}}
_GATE = {
    "401": "The server has API keys, and the request has none of them.",
    "403": "A foreign Host header, or a cross-origin write to a server without keys.",
}


def document(app: FastAPI) -> dict[str, Any]:
    """What FastAPI finds, with the request bodies, the keys, and errors as they are sent."""
    if app.openapi_schema:
        return app.openapi_schema
    schema = FastAPI.openapi(app)
    components = schema["components"]
    components["schemas"] = dict(sorted((components["schemas"] | requests.components()).items()))
    for name in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(name, None)
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in schema["paths"].items():
        for operation in operations.values():
            responses = operation["responses"]
            if "HTTPValidationError" in str(responses.get("422")):
                del responses["422"]  # FastAPI's guess, for a route with nothing to refuse
            if needs_key(path):
                operation["security"] = [{"key": []}, {}]
                responses |= {status: {"description": text} for status, text in _GATE.items()}
            for status, response in responses.items():
                if int(status) >= 400:
                    response["content"] = _ERROR
            operation["responses"] = dict(sorted(responses.items()))
    return schema
