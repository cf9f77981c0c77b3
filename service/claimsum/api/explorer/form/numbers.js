// Reads typed and pasted numbers. Text that countries read differently is refused, not guessed at.

const PLAIN = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const POINT_OR_THOUSANDS = /^[1-9]\d{0,2}\.\d{3}$/;

export class Unreadable extends Error {}

const quoted = (text) => `“${text.length > 24 ? `${text.slice(0, 24)}…` : text}”`;

/** A lone 1.645 is a decimal, but nobody who means 600 types 600.000. */
export function readNumber(typed) {
  const text = typed.trim();
  if (!(POINT_OR_THOUSANDS.test(text) && text.endsWith("000"))) return readPlain(text);
  throw new Unreadable(`${quoted(text)} is ambiguous: write ${text.replace(".", "")} or ${Number(text)}.`);
}

function readPlain(typed) {
  const text = typed.replace(/^−/, "-");
  if (PLAIN.test(text) && Number.isFinite(Number(text))) return Number(text);
  throw new Unreadable(text ? `${quoted(text)} ${fault(text)}` : "Enter a number.");
}

function fault(text) {
  if (PLAIN.test(text)) return "is too large.";
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    return `is ambiguous: write ${text.replace(",", "")} or ${Number(text.replace(",", "."))}.`;
  }
  if (text.includes("\t")) return "has more than one column. Paste one column at a time.";
  if (/^[+-]?\d[\d.,'’\s]*$/.test(text)) {
    return "has ambiguous separators. Write one number with a decimal point and no thousands separator, as in 1234.5.";
  }
  if (text.endsWith("%")) return "is a percentage. Write it as a fraction: 5% is 0.05.";
  return "is not a number. Leave out headings, units and currency signs.";
}

/** With their numbers as an editor counts them. */
const allLines = (text) => text.split(/\r\n|\r|\n/).map((line, index) => ({ text: line.trim(), number: index + 1 }));

export const filledLines = (text) => allLines(text).filter((line) => line.text);

export const NO_VALUE = "none";

/**
 * A table's column: one number for every row, or a list. Skipping a blank line would move the rows below it, so it is
 * null where `mayBeBlank`, and otherwise an error.
 */
export function readCells(text, mayBeBlank) {
  const lines = allLines(mayBeBlank ? text.replace(/\r?\n$/, "") : text.trimEnd());
  const isBlank = (line) => !line.text || (mayBeBlank && line.text.toLowerCase() === NO_VALUE);
  const blank = lines.find(isBlank);
  if (blank && !mayBeBlank && lines.length > 1) throw new Unreadable(`Line ${blank.number} is blank. Enter a number.`);
  const filled = lines.filter((line) => !isBlank(line));
  if (lines.length === 1 && filled.length) return readNumber(text);
  const numbers = (filled.length || !mayBeBlank ? readLines(filled) : []).values();
  const cells = lines.map((line) => (isBlank(line) ? null : numbers.next().value));
  return cells.length > 1 ? cells : cells[0];
}

export const readColumn = (text) => readLines(filledLines(text));

function readLines(lines) {
  if (!lines.length) throw new Unreadable("Enter or paste numbers, one on each line.");
  const values = lines.map((line) => {
    try {
      return readPlain(line.text);
    } catch (error) {
      throw new Unreadable(`Line ${line.number}: ${error.message}`);
    }
  });
  // A column such as 950, 1.200, 14.500 is how much of Europe writes thousands. One other decimal settles it.
  const pointed = lines.filter((line) => line.text.includes("."));
  if (pointed.length && pointed.every((line) => POINT_OR_THOUSANDS.test(line.text))) {
    const [{ number, text: first }] = pointed;
    throw new Unreadable(
      `Line ${number}: ${quoted(first)} is ambiguous. If the points mark thousands, remove them; ` +
        `if they are decimal points, write ${first}0 on this line.`,
    );
  }
  return values;
}
