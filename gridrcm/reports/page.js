// Sorts and filters the page's long tables. Cells are only read and moved, so users' text stays text.
"use strict";

const DAYS = { second: 1 / 86400, minute: 1 / 1440, hour: 1 / 24, day: 1, week: 7, month: 365 / 12, year: 365 };
const MULTIPLES = { thousand: 1e3, million: 1e6, billion: 1e9 };
const NUMBER = /^(?:[<>≤≥~×]|about|over|under|every)?\s*([-+]?(?:\d[\d,]*\.?\d*(?:e[-+]?\d+)?|inf\b|∞))(.*)$/;
const NO_VALUE = new Set(["", "–"]);
const alphabet = new Intl.Collator("en", { numeric: true });

// "1,200 ± 30" is 1200, "1 in 50" is 0.02, and "2 years" is 730 days. NaN where the text opens with no number.
function valueOf(text) {
  const found = NUMBER.exec(text.replaceAll("−", "-"));
  if (!found) return NaN;
  const number = Number(found[1].replaceAll(",", "").replace(/inf|∞/, "Infinity"));
  const [, word, rest] = /^(?:\s*±\s*[\d,.]+)?\s*([a-z]*)\s*(.*)$/s.exec(found[2]);
  if (word === "in" && valueOf(rest)) return number / valueOf(rest);
  const unit = word.replace(/s$/, "");
  if (Object.hasOwn(DAYS, unit)) return number * DAYS[unit];
  return Object.hasOwn(MULTIPLES, unit) ? number * MULTIPLES[unit] : number;
}

// A text column also sorts by value if all of it is amounts or times. Dates and names such as "1-10" are neither.
function holdsAmounts(heading, texts) {
  const amount = /^[-+−]?[\d,.]+(%|\s.*)?$/;
  return heading.classList.contains("number") || texts.every((text) => NO_VALUE.has(text) || amount.test(text));
}

// Cells with no value come last in both directions, and equal cells keep the report's order.
function sorted(rows, heading, direction) {
  const texts = rows.map((row) => row.cells[heading.cellIndex].textContent.trim());
  const byValue = holdsAmounts(heading, texts);
  const keys = texts.map((text, place) => {
    const value = byValue ? valueOf(text) : NaN;
    return { row: rows[place], text, value, kind: NO_VALUE.has(text) ? 2 : Number(Number.isNaN(value)) };
  });
  keys.sort((a, b) => a.kind - b.kind || direction * (a.kind ? alphabet.compare(a.text, b.text) : a.value - b.value));
  return keys.map((key) => key.row);
}

function addSorting(table, rows) {
  const headings = [...table.tHead.rows[0].cells];
  for (const heading of headings) {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => {
      const order = { none: "ascending", ascending: "descending" }[heading.getAttribute("aria-sort") ?? "none"];
      headings.forEach((each) => each.removeAttribute("aria-sort"));
      if (order) heading.setAttribute("aria-sort", order);
      table.tBodies[0].replaceChildren(...(order ? sorted(rows, heading, order === "ascending" ? 1 : -1) : rows));
    });
  }
}

function addFilter(tools, rows) {
  const plain = (text) => text.normalize("NFKC").toLowerCase().replace(/(?<=\d),(?=\d{3})/g, "");
  const texts = rows.map((row) => plain([...row.cells].map((cell) => cell.textContent).join("\n")));
  const input = tools.querySelector("input");
  input.addEventListener("input", () => {
    const wanted = plain(input.value).trim();
    rows.forEach((row, place) => (row.hidden = !texts[place].includes(wanted)));
    const [shown, all] = [rows.filter((row) => !row.hidden), rows].map((some) => some.length.toLocaleString("en"));
    tools.querySelector("output").textContent = wanted ? `${shown} of ${all} rows have “${input.value.trim()}”` : "";
  });
  tools.hidden = false;
}

for (const tools of document.querySelectorAll(".tools")) {
  const table = tools.parentElement.querySelector("table");
  const rows = [...table.tBodies[0].rows];
  addSorting(table, rows);
  addFilter(tools, rows);
}
