// A draft is a request as it stands in the form: the same tree, with the user's text in place of each number.
// A record's draft has keys for the fields of one parameterisation only.

import { NO_VALUE, readCells, readColumn, readNumber, Unreadable } from "./numbers.js";

// Other parameters, such as `shape`, mean something else in each family.
const SAME_IN_EVERY_FAMILY = ["mean", "cv", "zero_probability"];

export const recordOf = (shape, draft) => (shape.kind === "union" ? shape.variants.get(draft[shape.tag]) : shape);

/** The fullest parameterisation that the draft has every field of. */
export const wayOf = (record, draft) =>
  record.ways.filter((way) => way.every((name) => name in draft)).sort((a, b) => b.length - a.length)[0] ??
  record.ways[0];

/** The record's fields, less those of the parameterisations not in use. */
export function fieldsOf(record, way = []) {
  const alternatives = record.ways.flat();
  return record.fields
    .filter(({ name }) => way.includes(name) || !alternatives.includes(name))
    .map((field) => ({ ...field, required: field.required || way.includes(field.name) }));
}

const isObject = (value) => value !== null && typeof value === "object" && !Array.isArray(value);

/** The draft of a preset, a link or nothing. What is missing becomes blank; what does not fit the shape throws. */
export function toDraft(shape, value) {
  switch (shape.kind) {
    case "number":
    case "column":
    case "cells":
      if (isObject(value)) throw new TypeError("Expected a number.");
      return Array.isArray(value) ? value.map((cell) => cell ?? NO_VALUE).join("\n") : String(value ?? "");
    case "choice":
      if (value != null && !shape.options.includes(value)) throw new TypeError("Unknown option.");
      return value ?? shape.options[0];
    case "list":
      return (value ?? [undefined]).map((item) => toDraft(shape.item, item));
    default: {
      const given = value ?? (shape.kind === "union" ? { [shape.tag]: [...shape.variants.keys()][0] } : {});
      const record = recordOf(shape, given);
      const draft = shape.kind === "union" ? { [shape.tag]: given[shape.tag] } : {};
      for (const { name, shape: inner, required } of fieldsOf(record, wayOf(record, given))) {
        const leftOut = inner.kind === "union" && !required && given[name] == null;
        draft[name] = leftOut ? null : toDraft(inner, given[name]);
      }
      return draft;
    }
  }
}

/** The draft under another model or family, keeping what still means the same. */
export function withVariant(union, draft, tag) {
  const kept = { [union.tag]: tag };
  const before = recordOf(union, draft).fields;
  const wrapped = draft[before.find(({ shape }) => shape === union)?.name]; // The portfolio of a largest payment.
  if (wrapped) return wrapped[union.tag] === tag ? wrapped : withVariant(union, wrapped, tag);
  for (const { name, shape } of union.variants.get(tag).fields) {
    const old = before.find((field) => field.name === name)?.shape;
    const isSame =
      union.terms.includes(name) || old === shape || (SAME_IN_EVERY_FAMILY.includes(name) && old?.kind === shape.kind);
    if (isSame && draft[name]) kept[name] = draft[name];
    // The old draft becomes the first part of a sum or mixture. Its terms move out, so as not to apply twice.
    if (shape.item === union) kept[name] = [{ ...draft, ...Object.fromEntries(union.terms.map((term) => [term, ""])) }];
    if (shape === union) kept[name] = draft;
  }
  return toDraft(union, kept);
}

export function withWay(union, draft, way) {
  const kept = { [union.tag]: draft[union.tag] };
  for (const { name } of fieldsOf(recordOf(union, draft), way)) kept[name] = draft[name];
  return toDraft(union, kept);
}

/** The request that a draft stands for. Text that cannot be read adds a {pointer, detail} to `errors`. */
export function toRequest(shape, draft, pointer, errors) {
  switch (shape.kind) {
    case "choice":
      return draft;
    case "list":
      return draft.map((item, index) => toRequest(shape.item, item, `${pointer}/${index}`, errors));
    case "number":
    case "column":
    case "cells":
      try {
        if (shape.kind === "cells") return readCells(draft, shape.mayBeBlank);
        return shape.kind === "number" ? readNumber(draft) : readColumn(draft);
      } catch (error) {
        if (!(error instanceof Unreadable)) throw error;
        errors.push({ pointer, detail: error.message });
        return null;
      }
    default: {
      const record = recordOf(shape, draft);
      const request = shape.kind === "union" ? { [shape.tag]: draft[shape.tag] } : {};
      for (const { name, shape: inner, required } of fieldsOf(record, wayOf(record, draft))) {
        const isBlank = draft[name] === null || draft[name].trim?.() === "";
        if (required || !isBlank) request[name] = toRequest(inner, draft[name], `${pointer}/${name}`, errors);
      }
      return request;
    }
  }
}
