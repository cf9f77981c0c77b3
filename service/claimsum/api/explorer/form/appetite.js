// The inputs beside the portfolio: those of the solvency questions, and the method.

import { tidy, title } from "../format.js";
import { select, textField } from "./controls.js";
import { toDraft, toRequest } from "./draft.js";

const field = (name, label, description) => ({ name, label, description, shape: { kind: "number" }, required: true });

const APPETITE = {
  kind: "record",
  ways: [],
  fields: [
    field("level", "Level", "Of VaR and TVaR, as a fraction. The accepted chance of insolvency is 1 − level."),
    field("loading", "Safety loading", "As a fraction: the premium charged is (1 + loading) times the mean."),
    field("capital", "Capital held", "The capital that the retention M must do with."),
    {
      ...field("method", "Method", "Exact, or FFT, which rounds each claim to a lattice."),
      shape: { kind: "choice", options: ["exact", "fft"] },
    },
  ],
};

/** Links already shared may name the method `automatic`. */
export const appetiteDraft = (given) =>
  toDraft(APPETITE, given?.method === "automatic" ? { ...given, method: "exact" } : given);

export const appetiteFields = (draft, onEdit) =>
  APPETITE.fields.map((spec) => {
    const [pointer, value] = [`/${spec.name}`, draft[spec.name]];
    const store = (text) => {
      draft[spec.name] = text;
      onEdit();
    };
    const options = spec.shape.options?.map((option) => [option, title(option)]);
    return options ? select({ ...spec, pointer, options, value }, store) : textField(spec, pointer, value, store);
  });

export function readAppetite(draft, errors) {
  const { level, loading, capital, method } = toRequest(APPETITE, draft, "", errors);
  if (level !== null && !(level > 0 && level < 1)) {
    errors.push({ pointer: "/level", detail: "Enter a fraction between 0 and 1: 99.5% is 0.995." });
  }
  return { level, capital, method, solvency: { insolvency_probability: tidy(1 - level), loading } };
}
