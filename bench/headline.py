"""Premium, tail probability and 99% VaR for Poisson(400) with lognormal claims, through the engine."""

from timing import median_ms

from claimsum import engine as e


def quote(factor):
    book = e.Collective(e.Poisson(400 * factor), e.Lognormal(mean=100_000, cv=1.6 * factor))
    return e.stop_loss(book, 44_000_000), e.value_at_risk(book, 0.99)


if __name__ == "__main__":
    print(f"{median_ms(quote):.2f} ms")
