// Labelled controls. Each sits in a box that carries its JSON pointer and a slot for its error.

import { element } from "../dom.js";
import { plain, title } from "../format.js";
import { filledLines } from "./numbers.js";

export const errorSlot = (pointer) => element("p", { class: "error", id: `${pointer}:error` });

function labelled(control, pointer, label, description, wide) {
  control.id = pointer;
  control.setAttribute("aria-describedby", `${pointer}:error ${pointer}:hint`);
  return element(
    "div",
    { class: wide ? "field wide" : "field", "data-pointer": pointer },
    element("label", { for: pointer }, label),
    control,
    errorSlot(pointer),
    element("p", { class: "hint", id: `${pointer}:hint` }, plain(description)),
  );
}

/** `options` are [value, text]. */
export function select({ pointer, label, description, options, value, wide }, onChange) {
  const control = element(
    "select",
    { onchange: () => onChange(control.value) },
    options.map(([key, text]) => element("option", { value: key, selected: key === value }, text)),
  );
  return labelled(control, pointer, label, description, wide);
}

export function textField({ name, label, shape, required, description, fallback }, pointer, text, onInput) {
  const isColumn = shape.kind !== "number";
  const isInTable = shape.kind === "cells";
  const prompt = isInTable ? "One number, or one on each line" : "Paste a column: one number on each line";
  const optional = fallback == null ? "optional" : String(fallback);
  const control = element(isColumn ? "textarea" : "input", {
    autocomplete: "off",
    spellcheck: "false",
    rows: isColumn && (isInTable ? 3 : 5),
    "data-in-table": isInTable,
    "aria-required": String(required),
    placeholder: !required ? optional : isColumn && prompt,
    oninput: () => onInput(control.value),
  });
  control.value = text;
  const box = labelled(control, pointer, label ?? title(name), description, isColumn && !isInTable);
  if (isColumn) {
    const count = element("span", { class: "count" });
    const recount = () => {
      const rows = filledLines(control.value).length;
      count.textContent = isInTable ? (rows > 1 ? rows : "") : `rows: ${rows}`;
    };
    control.addEventListener("input", recount);
    recount();
    control.before(count);
  }
  return box;
}
