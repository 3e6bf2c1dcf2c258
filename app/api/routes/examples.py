"""The example problems."""

from fastapi import APIRouter, HTTPException, Response

from app.api import schemas
from app.api.routes.parameters import errors
from app.bundled import example_problems

router = APIRouter(prefix="/v1/examples", tags=["examples"])


@router.get("")
def list_examples() -> schemas.Examples:
    """The problems that come with the service."""
    files = example_problems().items()
    return schemas.Examples(
        examples=[schemas.Example(name=name, bytes=path.stat().st_size) for name, path in files]
    )


@router.get(
    "/{name}",
    response_class=Response,
    responses={200: {"content": {"application/json": {}, "text/plain": {}}}, **errors(404)},
)
def get_example(name: str) -> Response:
    """An example's file, as /v1/jobs/upload takes it."""
    paths = example_problems()
    if name not in paths:
        raise HTTPException(404, f"There is no such example. There are {', '.join(paths)}.")
    media_type = "application/json" if name.endswith(".json") else "text/plain"
    return Response(paths[name].read_bytes(), media_type=media_type)
