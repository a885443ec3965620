// Sentences, dates and elements. Text reaches the page only as text nodes, never as markup.

const embedded = (id) => JSON.parse(document.getElementById(id).textContent);
const catalogue = embedded("catalogue");
const DAY_MS = 86_400_000;

const numberFormat = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 1 });
const amount = (value) =>
  numberFormat
    .format(Math.abs(value) < 10 ? value : Math.round(value))
    .replace(/^-0$/, "0")
    .replace("-", "−");

// As Wording.say does in Python.
function say(key, values = {}) {
  const entry = catalogue[key];
  const text = Array.isArray(entry) ? entry[values.count === 1 ? 0 : 1] : entry;
  return text.replace(/\{(\w+)\}/g, (_, name) =>
    name === "count" ? amount(values.count) : values[name],
  );
}

const dated = (date, style) =>
  say(`date.${style}`, {
    day: date.getUTCDate(),
    year: date.getUTCFullYear(),
    month_abbreviation: say("date.month_abbreviations").split(" ")[date.getUTCMonth()],
    weekday: say("date.weekdays").split(" ")[date.getUTCDay()],
  });
const sentences = (...parts) => parts.filter(Boolean).join(" ");
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const known = (value) => value !== null && value !== undefined;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}
const small = (text) => element("small", "", text);

// A cell is text, an element, or a list of them. The first of each row is its heading.
function table(headings, rows) {
  const heading = (text, column) => element("th", column ? "" : "text", text);
  const cell = (content, column) => element(column ? "td" : "th", "", ...[content].flat());
  return element(
    "table",
    "",
    element("thead", "", element("tr", "", ...headings.map(heading))),
    element("tbody", "", ...rows.map((row) => element("tr", "", ...row.map(cell)))),
  );
}
