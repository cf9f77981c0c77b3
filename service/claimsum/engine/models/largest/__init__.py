"""The law of a period's largest payment, as one `Payment`, so that every method takes it for a single claim.

- `below` is the model's own transform with each claim's cdf put in, which gives P(largest <= x).
- `hazards` is that for a long list of policies, without a logarithm for each policy at each x.
- `payment` splits the law into exact atoms and a continuous part, and `tabulation` fits polynomials to that part.
"""
