// The inputs of the solvency questions.

import { tidy } from "../format.js";
import { textField } from "./controls.js";
import { toRequest } from "./draft.js";

const field = (name, label, description) => ({ name, label, description, shape: { kind: "number" }, required: true });

export const APPETITE = {
  kind: "record",
  ways: [],
  fields: [
    field("level", "Level", "Of VaR and TVaR, as a fraction. The accepted chance of insolvency is 1 − level."),
    field("loading", "Safety loading", "As a fraction: the premium charged is (1 + loading) times the mean."),
    field("capital", "Capital held", "The capital that the retention M must do with."),
  ],
};

export const appetiteFields = (draft, onEdit) =>
  APPETITE.fields.map((spec) =>
    textField(spec, `/${spec.name}`, draft[spec.name], (text) => {
      draft[spec.name] = text;
      onEdit();
    }),
  );

export function readAppetite(draft, errors) {
  const { level, loading, capital } = toRequest(APPETITE, draft, "", errors);
  if (level !== null && !(level > 0 && level < 1)) {
    errors.push({ pointer: "/level", detail: "Enter a fraction between 0 and 1: 99.5% is 0.995." });
  }
  return { level, capital, solvency: { insolvency_probability: tidy(1 - level), loading } };
}
