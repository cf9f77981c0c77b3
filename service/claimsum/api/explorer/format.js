// Names and numbers as people read them.

const NAMES = {
  cv: "CV",
  sd: "Standard deviation",
  cdf: "CDF",
  fft: "FFT",
  mbbefd: "MBBEFD",
  b: "b",
  c: "c",
  g: "g",
  r: "r",
  sd_independent: "Independent SD",
  sd_correlated: "Correlated SD",
  largest: "Largest payment",
  common_shock: "Common shock",
  single_pareto: "Single-parameter Pareto",
  wilson_hilferty: "Wilson–Hilferty",
  gamma_inverse_gaussian: "Gamma–inverse Gaussian",
};

export function title(name) {
  if (Object.hasOwn(NAMES, name)) return NAMES[name];
  return name.replaceAll("_", " ").replace(/^.|\b(gaussian|pareto|poisson)/g, (s) => s[0].toUpperCase() + s.slice(1));
}

export const plain = (description = "") => description.replaceAll("`", "").replace(/\s+/g, " ");

const digits = (value, count, options) =>
  value.toLocaleString("en-US", { maximumSignificantDigits: count, ...options }).replace(/^-/, "−");
const isExtreme = (value) => value !== 0 && (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e15);

/** To six significant digits, which is what the exact method's default tolerance supports. */
export const figure = (value, count = 6) => digits(value, count, isExtreme(value) ? { notation: "scientific" } : {});

export const compact = (value) => digits(value, 6, { notation: isExtreme(value) ? "scientific" : "compact" });

export const percent = (value, count = 3) => `${figure(100 * value, count)}%`;

/** Without the binary noise that arithmetic leaves: 1 - 0.995 is 0.005. */
export const tidy = (value) => Number(value.toPrecision(12));
