"""The requests and responses of the claimsum service."""
