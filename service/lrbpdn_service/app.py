"""The FastAPI app."""

from functools import cache
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from lrbpdn_service import dashboard, openapi, problems
from lrbpdn_service.access import Access
from lrbpdn_service.context import Service
from lrbpdn_service.metrics import Timing
from lrbpdn_service.paths import IGNORED, NamingIgnored, Prefixed
from lrbpdn_service.routes import evaluate, health, jobs, lists, names, preview, queries, results, submit

_ROUTERS = [module.router for module in (queries, submit, jobs, results, lists, preview, names, evaluate)]
"""Tried in this order. Queries are first, since matching routes is a fifth of their cost otherwise."""
_EXPOSED_HEADERS = (
    "Content-Disposition",
    "Content-Range",
    "ETag",
    "Idempotency-Replayed",
    IGNORED,
    "Location",
    "Preference-Applied",
    "Retry-After",
)


def create_app(service: Service) -> FastAPI:
    settings = service.settings
    app = FastAPIOffline(
        title="lrbpdn",
        summary="Matrix completion by LR-BPDN: upload sampled entries, follow the job, query the model.",
        version=version("lrbpdn"),
        redoc_url=None,
        openapi_tags=[{"name": name} for name in ("jobs", "results", "queries", "models", "health")],
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.service = service
    problems.install(app)
    app.include_router(health.router)
    for router in _ROUTERS:
        app.include_router(router, prefix="/v1", responses=problems.documented(401, 403, 404, 413, 422, 503))
    dashboard.mount(app)
    app.add_middleware(NamingIgnored, lambda: app.openapi())
    app.add_middleware(Access, settings)
    app.add_middleware(Timing)
    if service.root:
        app.add_middleware(Prefixed, service.root)
    if settings.cors_origins:  # Outermost, since a preflight carries no key.
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=_EXPOSED_HEADERS,
        )
    inferred = app.openapi
    document = cache(lambda: openapi.complete(inferred(), keys=bool(settings.api_keys)))
    app.openapi = document  # type: ignore[method-assign]
    return app
