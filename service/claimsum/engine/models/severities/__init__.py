"""How large a claim is."""
