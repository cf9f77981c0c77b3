"""What the moment approximations and the saddlepoint share: a law on its own scale, and its way back to money."""
