// Invented books to start from. Each has too little capital to keep every claim whole, so that M has a value.

const lives = (count, probability, amount) => ({ count, probability, severity: { family: "fixed", amount } });

export const DEFAULT_METHODS = ["normal", "normal_power", "gamma"];

export const PRESETS = [
  {
    name: "Motor book",
    story: "1,200 claims a year, more variable than Poisson, with a deductible and a policy limit.",
    appetite: { level: 0.995, loading: 0.08, capital: 600000 },
    portfolio: {
      model: "collective",
      frequency: { family: "negative_binomial", mean: 1200, variance: 3000 },
      severity: { family: "lognormal", mean: 4500, cv: 3, deductible: 250, limit: 1000000 },
    },
  },
  {
    name: "Life portfolio",
    story: "9,150 lives in four classes, each with a fixed sum assured.",
    appetite: { level: 0.995, loading: 0.1, capital: 1500000 },
    portfolio: {
      model: "individual",
      policies: [
        lives(5000, 0.0012, 50000),
        lives(3000, 0.003, 100000),
        lives(1000, 0.006, 250000),
        lives(150, 0.008, 750000),
      ],
    },
  },
  {
    name: "Common shock",
    story: "20,000 policies in groups of 25. One event can make a whole group claim.",
    appetite: { level: 0.995, loading: 0.1, capital: 1000000 },
    portfolio: {
      model: "common_shock",
      policy_count: 20000,
      probability: 0.008,
      group_size: 25,
      group_probability: 0.0005,
      severity: { family: "gamma", mean: 20000, cv: 1.2 },
    },
  },
  {
    name: "Clustered book",
    story: "400 claims a year, a tenth of them arriving in clusters of about ten.",
    appetite: { level: 0.995, loading: 0.05, capital: 9000000 },
    portfolio: {
      model: "clustered",
      expected_claims: 400,
      group_share: 0.1,
      group_size: { family: "mixed_poisson", mean: 10, mixing: "gamma", cv: 0.75 },
      severity: { family: "gamma", mean: 100000, cv: 1.6 },
    },
  },
  {
    name: "Excess-of-loss layer",
    story: "4 million in excess of 1 million, on twelve Pareto losses a year above 500,000.",
    appetite: { level: 0.995, loading: 0.25, capital: 6000000 },
    portfolio: {
      model: "collective",
      frequency: { family: "poisson", mean: 12 },
      severity: { family: "single_pareto", shape: 1.6, minimum: 500000, deductible: 1000000, limit: 4000000 },
    },
  },
];
