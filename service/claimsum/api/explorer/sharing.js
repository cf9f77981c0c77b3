// What leaves the page: curl commands, CSV files and the clipboard.

import { byId, element } from "./dom.js";

const shellQuoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** The body goes through printf, a shell builtin, because a long list of claims is too much for one argument. */
export function curl(requests) {
  const command = ({ path, body }) =>
    `printf '%s' ${shellQuoted(body)} |\n  curl -sS ${shellQuoted(new URL(path, location.href).href)}` +
    " -H 'Content-Type: application/json' --data-binary @-\n";
  return requests.map(command).join("");
}

/** `columns` maps each heading to its numbers. A missing number is an empty cell. */
export function downloadCsv(name, columns) {
  const values = Object.values(columns);
  const rows = [Object.keys(columns), ...values[0].map((_, row) => values.map((column) => column[row] ?? ""))];
  const href = URL.createObjectURL(new Blob(rows.map((row) => `${row.join(",")}\r\n`), { type: "text/csv" }));
  element("a", { href, download: `claimsum-${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

let toastTimer;

export async function copy(text, what) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    return offerByHand(text); // Over plain HTTP there is no clipboard, except on localhost.
  }
  byId("toast").textContent = `${what} copied`;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId("toast").replaceChildren(), 2500);
}

function offerByHand(text) {
  const dialog = byId("manual-copy");
  const area = dialog.querySelector("textarea");
  area.value = text;
  dialog.querySelector("button").onclick = () => dialog.close();
  dialog.showModal();
  area.select();
}
