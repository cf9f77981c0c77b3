"""What a method returns: a law of S, its partial moments, and the answers read from them."""
