"""The HTTP face of the operations."""

from claimsum.api.app import create_app
from claimsum.api.openapi import openapi_document

__all__ = ["create_app", "openapi_document"]
