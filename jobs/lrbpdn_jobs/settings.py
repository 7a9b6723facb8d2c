"""The LRBPDN_* variables. docs/operations.md describes each."""

import base64
import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from lrbpdn_jobs.errors import StartupError

Names = Annotated[tuple[str, ...], NoDecode]
_OWNER_AND_KEY = re.compile(r"([A-Za-z0-9_.@-]{1,64}):([!-~]+)")
_ROOT_PATH = re.compile(r"(/(?!\.\.?(/|$))[A-Za-z0-9._~-]+)*")
_INPUT_URL = re.compile(r"s3://[^/?]+(/.*|\?.*)?|(file://)?/.*")
_HOST_AND_PORT = re.compile(r"([a-z0-9_.-]+|\[[0-9a-f:.]+\])(:(?P<port>[0-9]{1,5}))?")
_LEAST_SECRET_BYTES = 24
"""As the Standard Webhooks specification asks."""


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="LRBPDN_", env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    redis_url: str | None = Field(None, repr=False)
    storage_url: str | None = Field(None, repr=False)
    data_dir: Path = Path("lrbpdn-data")
    workers: int = Field(1, ge=1, le=256)
    dask_scheduler: str | None = None

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    api_keys: Annotated[dict[str, str], NoDecode] = Field(default_factory=dict, repr=False)
    """The owner of each key."""
    allow_anonymous: bool = False
    allowed_hosts: Names = ()
    cors_origins: Names = ()
    root_path: str = ""
    """The prefix under which a proxy serves the API."""

    input_urls: Names = ()
    """The prefixes that `entries_url` may lie under."""
    webhook_hosts: Names = ()
    webhook_secret: str | None = Field(None, repr=False)

    max_upload_bytes: int = Field(4 << 30, ge=1)
    min_free_bytes: int = Field(128 << 20, ge=0)
    max_queued_jobs: int = Field(1000, ge=1)
    max_matrix_cells: int = Field(100_000_000, ge=1)
    model_cache_bytes: int = Field(1 << 30, ge=0)

    lease_seconds: float = Field(12, ge=1, le=3600)
    checkpoint_seconds: float = Field(30, gt=0)
    retention_days: float | None = Field(None, gt=0, le=100_000)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @classmethod
    def load(cls, **given: Any) -> Self:
        """From the environment, under the values given that are not None. Raises StartupError."""
        try:
            return cls(**{name: value for name, value in given.items() if value is not None})
        except ValidationError as error:
            fault = error.errors()[0]
            name, reason = str(fault["loc"][0]), fault["msg"].removeprefix("Value error, ")
            label = name if given.get(name) is not None else f"LRBPDN_{name.upper()}"
            # The value is left out: it may be a key or hold a password.
            raise StartupError(f"{label} is not valid. {reason}.", "invalid_setting", name) from None

    def backends(self) -> tuple[str, str]:
        """The Redis and the storage that `api` and `worker` must be told of."""
        if self.redis_url and self.storage_url:
            return self.redis_url, self.storage_url
        detail = (
            "Set LRBPDN_REDIS_URL (redis://host:6379/0) and LRBPDN_STORAGE_URL (a folder or s3://bucket), "
            "or run `lrbpdn serve`, which brings its own."
        )
        raise StartupError(detail, "invalid_setting")

    @field_validator("redis_url")
    @classmethod
    def _check_redis_url(cls, url: str | None) -> str | None:
        if url and not url.startswith(("redis://", "rediss://", "unix://")):
            raise ValueError("It must start with redis://, rediss:// or unix://")
        return url

    @field_validator("api_keys", mode="before")
    @classmethod
    def _split_keys(cls, text: object) -> object:
        if not isinstance(text, str):
            return text
        owners: dict[str, str] = {}
        for place, item in enumerate(text.strip(" ,\n").split(","), 1):
            match = _OWNER_AND_KEY.fullmatch(item.strip())
            if not match:
                raise ValueError(
                    f"Item {place} is not owner:key, with an owner of letters, digits and _.@- "
                    "and a key of ASCII with no space"
                )
            if owners.setdefault(match[2], match[1]) != match[1]:
                raise ValueError(f"Item {place} repeats the key of another owner. Give each its own")
        return owners

    @field_validator("allowed_hosts", "cors_origins", "webhook_hosts", mode="before")
    @classmethod
    def _split_names(cls, text: object) -> object:
        if not isinstance(text, str):
            return text
        return tuple(name.lower().rstrip("/") for name in text.replace(",", " ").split())

    @field_validator("input_urls", mode="before")
    @classmethod
    def _split_urls(cls, text: object) -> object:
        return tuple(text.replace(",", " ").split()) if isinstance(text, str) else text

    @field_validator("input_urls")
    @classmethod
    def _check_input_urls(cls, urls: tuple[str, ...]) -> tuple[str, ...]:
        for place, url in enumerate(urls, 1):
            if not _INPUT_URL.fullmatch(url) or ".." in url.split("/"):
                raise ValueError(
                    f"Item {place} must be s3://bucket/prefix or a folder's full path, free of '..'"
                )
        return urls

    @field_validator("webhook_hosts")
    @classmethod
    def _check_webhook_hosts(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        for place, host in enumerate(hosts, 1):
            match = _HOST_AND_PORT.fullmatch(host)
            if not match or not 0 < int(match["port"] or 80) < 65536:
                raise ValueError(f"Item {place} must be host or host:port, with no scheme, path or wildcard")
        return hosts

    @field_validator("webhook_secret")
    @classmethod
    def _check_webhook_secret(cls, secret: str | None, info: ValidationInfo) -> str | None:
        if secret is None and not info.data.get("webhook_hosts"):
            return None
        secret = (secret or "").strip()  # One that was read from a file ends in a newline.
        encoded = secret.removeprefix("whsec_").rstrip("=")
        encoded += "=" * (-len(encoded) % 4)
        with suppress(ValueError):
            if len(base64.b64decode(encoded, validate=True)) >= _LEAST_SECRET_BYTES:
                return f"whsec_{encoded}"
        raise ValueError(
            f"LRBPDN_WEBHOOK_HOSTS needs it to be whsec_ and {_LEAST_SECRET_BYTES} or more random bytes in "
            "base64. Make one with: echo whsec_$(openssl rand -base64 32)"
        )

    @field_validator("root_path")
    @classmethod
    def _normalise_root_path(cls, path: str) -> str:
        path = f"/{path.strip().strip('/')}".rstrip("/")
        if not _ROOT_PATH.fullmatch(path):
            raise ValueError("It must be a path such as /lrbpdn, of letters, digits and ._~-")
        return path

    @field_validator("port", mode="before")
    @classmethod
    def _skip_service_link(cls, port: object) -> object:
        """Kubernetes and Docker's links set LRBPDN_PORT=tcp://… to say where a service named lrbpdn is."""
        is_link = isinstance(port, str) and port.startswith(("tcp://", "udp://", "sctp://"))
        return cls.model_fields["port"].default if is_link else port

    @field_validator("log_level", mode="before")
    @classmethod
    def _lower(cls, text: object) -> object:
        return text.lower() if isinstance(text, str) else text
