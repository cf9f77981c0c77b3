// Puts each error beside the field that its JSON pointer names, or else the nearest group around it.

import { byId } from "../dom.js";
import { filledLines } from "./numbers.js";

export function clearErrors() {
  for (const slot of document.querySelectorAll(".error")) slot.replaceChildren();
  for (const control of document.querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
}

/** Returns whether any of them found a place. */
export const showErrors = (errors) => errors.map(showError).includes(true);

function showError({ pointer, detail }) {
  let place = pointer;
  while (place && !byId(`${place}:error`)) place = place.slice(0, Math.max(place.lastIndexOf("/"), 0));
  if (!place) return false;
  const [slot, control] = [byId(`${place}:error`), byId(place)];
  // The service's own message names a table's row, and there every line is a row.
  const isInList = control?.matches("textarea:not([data-in-table])") && place !== pointer;
  const row = isInList ? Number(pointer.slice(place.length + 1)) : null;
  const line = row === null ? null : filledLines(control.value)[row];
  const message = line ? `Line ${line.number}: ${detail}` : detail;
  if (!slot.textContent.includes(message)) slot.append(`${message} `);
  control?.setAttribute("aria-invalid", "true");
  for (let fold = slot.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  return true;
}
