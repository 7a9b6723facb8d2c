"""For load balancers and monitoring."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from lrbpdn_jobs.errors import Refusal
from lrbpdn_service import metrics
from lrbpdn_service.context import Caller, Service
from lrbpdn_service.problems import documented
from lrbpdn_service.schemas import Health, Readiness

router = APIRouter(tags=["health"], responses=documented(403))


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def get_health() -> Health:
    """The process is alive."""
    return Health(status="ok")


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=documented(503))
def get_readiness(request: Request) -> Readiness:
    """Redis, the storage and a worker are there."""
    service: Service = request.app.state.service
    workers = len(service.upkeep.survey().workers)
    service.storage.check()
    service.storage.check_room()
    if not workers:
        raise Refusal(503, "no_worker", "No worker is up. Jobs are accepted and wait; start `lrbpdn worker`.")
    return Readiness(status="ok", workers=workers)


@router.get("/metrics", response_class=PlainTextResponse, responses=documented(401))
def get_metrics(caller: Caller) -> Response:
    """For Prometheus."""
    return Response(metrics.render(caller.service), media_type=metrics.MEDIA_TYPE)
