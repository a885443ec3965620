// Numbers, dates and elements. Text reaches the page only as text nodes, never as markup.

const shared = JSON.parse(document.getElementById("shared").textContent);
const DAY_MS = 86_400_000;

const dateOf = (day) => new Date(Date.parse(shared.origin) + day * DAY_MS);
const isoDate = (day) => dateOf(day).toISOString().slice(0, 10);
const dateFormat = (parts) => {
  const format = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...parts });
  return (day) => format.format(dateOf(day)).replace(",", "").replace("Sept", "Sep");
};
const shortDate = dateFormat({ day: "numeric", month: "short" });
const fullDate = dateFormat({ weekday: "short", day: "numeric", month: "short", year: "numeric" });
const weekTitle = (day) => `Week to ${fullDate(day)}`;

const numberFormat = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 1 });
const amount = (value) =>
  numberFormat
    .format(Math.abs(value) < 10 ? value : Math.round(value))
    .replace(/^-0$/, "0")
    .replace("-", "−");
const whole = (value) => amount(Math.round(value));
// The first target's values. People are counted; a rate keeps three significant digits.
const IS_COUNT = shared.signal.unit === "count";
const IS_PEOPLE = IS_COUNT || shared.signal.unit === "level";
const UNIT_SIGN = shared.signal.unit === "percent" ? "%" : "";
const rateFormat = new Intl.NumberFormat("en-GB", { maximumSignificantDigits: 3 });
const asRate = (value) => (value >= 100 ? whole(value) : rateFormat.format(value)) + UNIT_SIGN;
const inUnit = IS_PEOPLE ? amount : asRate;
const wholeInUnit = IS_PEOPLE ? whole : asRate;
const roughly = (value) => amount(Number(value.toPrecision(3)));
// People, to two significant digits and at most one decimal. Bounds are rounded outward.
function twoDigits(value, rounding = Math.round) {
  const unit = 10 ** (Math.floor(Math.log10(Math.max(Math.abs(value), 1))) - 1);
  return amount(rounding(Number((value / unit).toFixed(6))) * unit);
}
const roughSpan = ({ lower, upper }) =>
  `${twoDigits(lower, Math.floor)} to ${twoDigits(upper, Math.ceil)}`;
const twoPlaces = (value) => value.toFixed(2);
const percent = (share) => `${Math.round(100 * share)}%`;
const chance = (p) => (p < 0.01 ? "under 1%" : p > 0.99 ? "over 99%" : percent(p));
const span = (lower, upper, format = amount) => `${format(lower)} to ${format(upper)}`;
const label = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
const known = (value) => value !== null && value !== undefined;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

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
