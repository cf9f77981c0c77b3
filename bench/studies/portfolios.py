"""The portfolios of the papers' studies. docs/choosing-a-method.md lists the choices that are ours."""

from itertools import product

from claimsum import engine as e

MEAN = 100_000
POLICIES = 10_000
LOGNORMAL_CVS = (0.4, 0.8, 1.2, 1.6, 2)
GAMMA_MIXING = (0.75, 1.5)
INVERSE_GAUSSIAN_MIXING = (0.75, 1.5, 2, 2.5)


def policies(probability, severity):
    return e.Individual([e.Policy(probability, severity, POLICIES)])


def reijnen_independent():
    cvs = (0.05, 0.1, 0.3, 0.5, 0.75, 1, 1.25)
    severities = [family(mean=MEAN, cv=cv) for family in (e.Gamma, e.InverseGaussian) for cv in cvs]
    severities += [e.Lognormal(mean=MEAN, cv=cv) for cv in LOGNORMAL_CVS]
    severities += [e.Pareto(shape=shape, scale=MEAN * (shape - 1)) for shape in (21.5, 8.2, 5.56, 4.43)]
    return [policies(p, severity) for p in (0.0005, *(n / 1000 for n in range(1, 9))) for severity in severities]


def reijnen_common_shock(p=0.008):
    """Each book, and the independent one whose claim probability and mean claim it keeps."""
    pairs = []
    for cv, size, q, times in product(LOGNORMAL_CVS, (5, 10, 20), (0.00008, 0.00024, 0.0004), (1, 2, 3)):
        mean = MEAN * p / (p - q + q * times)
        single, grouped = e.Lognormal(mean=mean, cv=cv), e.Lognormal(mean=mean * times, cv=cv)
        book = e.CommonShock(POLICIES, (p - q) / (1 - q), size, q, single, grouped)
        pairs.append((book, policies(p, e.Lognormal(mean=MEAN, cv=cv))))
    return pairs


def lukocius(mixing, mixing_cvs):
    grid = product((e.Gamma, e.InverseGaussian, e.Lognormal), (0.4, 1.6), (5, 10, 20), mixing_cvs)
    return [
        e.Clustered(400, 0.03, e.MixedPoisson(size, mixing, spread), family(mean=MEAN, cv=cv))
        for family, cv, size, spread in grid
    ]


THIAGARAJAH = {
    "Poisson-gamma": e.Collective(e.Poisson(2.5), e.Gamma(shape=3, scale=400)),
    "Poisson-IG": e.Collective(e.Poisson(10), e.InverseGaussian(mean=100, cv=1)),
    "binomial-gamma": e.Collective(e.Binomial(30, 0.2), e.Gamma(mean=100, cv=0.5)),
    "negative binomial-exponential": e.Collective(e.NegativeBinomial(r=3, beta=2), e.Exponential(100)),
}
