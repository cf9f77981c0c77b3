"""A typed client of the service. It needs httpx and the schemas, and leaves NumPy unloaded."""

from claimsum.client.clients import AsyncClient, Client
from claimsum.client.errors import ProblemError
from claimsum.client.retry import Retry

__all__ = ["AsyncClient", "Client", "ProblemError", "Retry"]
