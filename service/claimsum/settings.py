"""The server's settings. Each is a CLAIMSUM_* variable and a flag of `claimsum serve`."""

import json
import os
import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

PREFIX = "CLAIMSUM_"


class Settings(BaseSettings):
    """Read from the environment, unless given as arguments."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, allow_inf_nan=False, str_strip_whitespace=True
    )

    host: str = Field(default="127.0.0.1", min_length=1, description="address to listen on")
    port: int = Field(default=8000, ge=0, le=65535, description="port to listen on")
    workers: int = Field(default=1, ge=1, le=256, description="server processes")
    root_path: str = Field(default="", description="path prefix at the gateway, whether or not it strips it")
    root_path_stripped: bool = Field(
        default=False, description="true if the gateway strips the prefix, so that it is never stripped twice"
    )
    deadline_seconds: float = Field(default=10, gt=0, le=3600, description="time allowed for a request's work")
    drain_seconds: float = Field(default=0, ge=0, le=3600, description="time to keep listening after SIGTERM")
    pool_size: int = Field(default=1, ge=1, le=64, description="long requests that each worker runs at once")
    queue_size: int = Field(default=32, ge=0, le=10_000, description="requests that may wait in each queue")
    cors_origins: Annotated[tuple[str, ...], NoDecode] = Field(
        default=(), description="origins that browsers may call from, separated by commas, or *"
    )
    log_level: Literal["debug", "info", "warning", "error", "critical"] = Field(
        default="info", description="debug, info, warning, error or critical"
    )

    @field_validator("root_path")
    @classmethod
    def _prefix(cls, text: str) -> str:
        if not re.fullmatch(r"[\w.~/-]*", text, re.ASCII):
            raise ValueError("Input should be a path such as /pricing, of letters, digits and . _ ~ -")
        return f"/{text.strip('/')}".rstrip("/")

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _listed(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        return json.loads(value) if value.startswith("[") else value.replace(",", " ").split()

    @field_validator("cors_origins")
    @classmethod
    def _origins(cls, origins: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"\*|https?://[^/*\s]+/?", origin) for origin in origins):
            raise ValueError("Input should be * or origins such as https://pricing.example, with no path")
        return tuple(origin.rstrip("/").lower() for origin in origins)

    @field_validator("log_level", mode="before")
    @classmethod
    def _lowered(cls, value: object) -> object:
        return value.strip().lower() if isinstance(value, str) else value

    def environment(self) -> dict[str, str]:
        """The variables from which another process reads these same settings."""
        values = self.model_dump() | {"cors_origins": ",".join(self.cors_origins)}
        return {PREFIX + name.upper(): str(value) for name, value in values.items()}


def check_metrics_directory() -> None:
    """Raises ValueError if prometheus_client has been told to keep its files where it cannot."""
    for name in ("PROMETHEUS_MULTIPROC_DIR", "prometheus_multiproc_dir"):
        value = os.environ.get(name)
        if value is not None and not (os.access(value, os.W_OK | os.X_OK) and Path(value).is_dir()):
            raise ValueError(f"{name} cannot be {value!r:.80}: it should be a writable directory that exists, or unset")
