"""The BACKHAUL_* environment variables."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Literal, Self

import platformdirs
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, FilePath, ValidationError, field_validator

from backhaul.errors import StartupError

PREFIX = "BACKHAUL_"


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True)

    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("backhaul"))
    database_url: str | None = Field(None, repr=False)
    dask_scheduler: str | None = None
    job_workers: int | None = Field(None, ge=1, le=256)

    api_keys: tuple[str, ...] = Field((), repr=False)
    allow_no_keys: bool = False
    tls_cert_file: FilePath | None = None
    tls_key_file: FilePath | None = None
    tls_client_ca_file: FilePath | None = None

    stall_s: float = Field(20, ge=0.1, le=3600)
    max_connections: int = Field(1_000, ge=16, le=1_000_000)
    max_computing: int = Field(16, ge=1)
    max_batches: int = Field(32, ge=1)
    max_spool_mib: int = Field(512, ge=1)
    max_calibrations: int = Field(10_000, ge=1)
    max_traces: int = Field(1_000, ge=1)
    max_evaluations: int = Field(10_000, ge=1)
    max_queued_evaluations: int = Field(100, ge=1)
    max_plans: int = Field(1_000, ge=1)
    max_queued_plans: int = Field(20, ge=1)

    log_level: Annotated[Literal["DEBUG", "INFO", "WARNING", "ERROR"], BeforeValidator(str.upper)] = "INFO"

    @field_validator("api_keys", mode="before")
    @classmethod
    def _split_keys(cls, text: str) -> list[str]:
        keys = [key.strip() for key in text.split(",") if key.strip()]
        if not keys or not all(re.fullmatch(r"[!-~]+", key) for key in keys):
            raise ValueError("give keys of printable ASCII without spaces, separated by commas")
        return keys

    @field_validator("dask_scheduler")
    @classmethod
    def _check_address(cls, address: str) -> str:
        if not re.fullmatch(r"((tcp|tls|wss?)://)?[^\s/]+:\d+", address):
            raise ValueError("give an address such as tcp://scheduler:8786")
        return address

    @classmethod
    def from_environment(cls, environment: Mapping[str, str]) -> Self:
        """An empty variable counts as unset."""
        given = {name: environment.get(PREFIX + name.upper()) for name in cls.model_fields}
        try:
            return cls.model_validate({name: value for name, value in given.items() if value})
        except ValidationError as error:
            first = error.errors()[0]
            reason = first["msg"].removeprefix("Value error, ")
            raise StartupError(f"{PREFIX}{str(first['loc'][0]).upper()}: {reason}") from None


def misspelt_settings(environment: Mapping[str, str]) -> dict[str, str]:
    """Unknown variables that resemble a setting. Others are left alone: Kubernetes sets BACKHAUL_PORT."""
    known = [name.upper() for name in Settings.model_fields]
    unknown = {name.removeprefix(PREFIX) for name in environment if name.startswith(PREFIX)} - set(known)
    return {PREFIX + name: PREFIX + match for name in unknown for match in get_close_matches(name, known, 1, 0.8)}
