"""The call of /v1/table, whose body is a file."""

import os
from pathlib import Path
from typing import TypeAlias
from urllib.parse import urlencode

from claimsum.client.calls import Call, Post, ask
from claimsum.client.retry import Retry
from claimsum_schemas import TableResponse

Source: TypeAlias = str | os.PathLike[str] | bytes


def upload(source: Source, retry: Retry, **options: object) -> Call[TableResponse]:
    """Send the file at a path, or a file's bytes, with the options that are set."""
    body = source if isinstance(source, bytes) else Path(source).read_bytes()
    query = urlencode({name: value for name, value in options.items() if value is not None})
    return ask(Post(f"/v1/table?{query}".removesuffix("?"), body, "application/octet-stream"), TableResponse, retry)
