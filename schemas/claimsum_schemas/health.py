"""What the service says about itself."""

from claimsum_schemas.base import Answer


class Health(Answer):
    """The service is alive, or ready for requests."""

    status: str
    """Always `ok`."""
