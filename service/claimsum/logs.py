"""Logs as one JSON object a line on standard error, with the request's id and nothing of its body."""

import logging
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime

from pydantic_core import to_json

REQUEST_ID: ContextVar[str] = ContextVar("request_id", default="")


class JsonFormatter(logging.Formatter):
    """Adds a record's `fields`. An exception's message may quote a portfolio, so only its type and frames appear."""

    def format(self, record: logging.LogRecord) -> str:
        entry: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "message": record.getMessage().encode(errors="replace").decode(),
            "pid": record.process,
        }
        if request_id := REQUEST_ID.get():
            entry["request_id"] = request_id
        if record.exc_info and (error := record.exc_info[1]):
            frames = traceback.extract_tb(error.__traceback__, limit=-40)
            entry["exception"] = type(error).__name__
            entry["traceback"] = [f"{frame.filename}:{frame.lineno} in {frame.name}" for frame in frames]
        return to_json(entry | getattr(record, "fields", {})).decode()


def log_config(level: str) -> dict[str, object]:
    """For `logging.config.dictConfig`: every logger of the process writes JSON."""
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": "claimsum.logs.JsonFormatter"}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
        "root": {"handlers": ["stderr"], "level": level.upper()},
    }
