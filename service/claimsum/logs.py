"""Logs as one JSON object a line on standard error, with the request's id and nothing of its body."""

import logging
import os
import sys
import traceback
from collections.abc import Mapping
from contextlib import suppress
from contextvars import ContextVar
from datetime import UTC, datetime

from pydantic_core import to_json

REQUEST_ID: ContextVar[str] = ContextVar("request_id", default="")


class JsonFormatter(logging.Formatter):
    """An exception's message may quote a portfolio, so only its type and frames appear."""

    def format(self, record: logging.LogRecord) -> str:
        fields: dict[str, object] = {}
        if record.exc_info and (error := record.exc_info[1]):
            frames = traceback.extract_tb(error.__traceback__, limit=-40)
            fields["exception"] = type(error).__name__
            fields["traceback"] = [f"{frame.filename}:{frame.lineno} in {frame.name}" for frame in frames]
        return _line(record.levelno, record.getMessage().encode(errors="replace").decode(), fields)


def write_line(level: int, message: str, fields: Mapping[str, object]) -> None:
    """Log without the records and handlers of `logging`, which would add a tenth to the cost of a small quote."""
    with suppress(OSError):
        sys.stderr.write(_line(level, message, fields) + "\n")


def _line(level: int, message: str, fields: Mapping[str, object]) -> str:
    entry: dict[str, object] = {
        "time": datetime.now(UTC),
        "level": logging.getLevelName(level).lower(),
        "message": message,
        "pid": os.getpid(),
    }
    if request_id := REQUEST_ID.get():
        entry["request_id"] = request_id
    return to_json({**entry, **fields}).decode()


def set_up_logger(level: str) -> None:
    """Set the service's own logger under any server. Handlers that the process already has are left to do the work."""
    logger = logging.getLogger("claimsum")
    logger.setLevel(level.upper())
    if not logger.hasHandlers():
        handler = logging.StreamHandler()
        handler.setFormatter(JsonFormatter())
        logger.addHandler(handler)


def log_config(level: str) -> dict[str, object]:
    """For `logging.config.dictConfig`: every logger of the process writes JSON."""
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": "claimsum.logs.JsonFormatter"}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
        "root": {"handlers": ["stderr"], "level": level.upper()},
    }
