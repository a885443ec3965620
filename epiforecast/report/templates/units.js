// The charts' days and values as text. A day is counted from the page's origin.

const shared = embedded("shared");

const dateOf = (day) => new Date(Date.parse(shared.origin) + day * DAY_MS);
const isoDate = (day) => dateOf(day).toISOString().slice(0, 10);
const shortDate = (day) => dated(dateOf(day), "short");
const fullDate = (day) => dated(dateOf(day), "with_weekday");
const weekTitle = (day) => say("chart.week_to", { date: fullDate(day) });

// A half goes to the even number, as in the parts of the page that Python writes.
const whole = (value) => amount(value % 1 === 0.5 ? 2 * Math.round(value / 2) : Math.round(value));
const roughly = (value) => amount(Number(value.toPrecision(3)));
const rateFormat = new Intl.NumberFormat("en-GB", { maximumSignificantDigits: 3 });

// People are counted. A rate keeps three significant digits.
function withFormats(signal) {
  const sign = signal.unit === "percent" ? "%" : "";
  const asRate = (value) => (value >= 100 ? whole(value) : rateFormat.format(value)) + sign;
  const isCount = signal.unit === "count";
  const formats =
    isCount || signal.unit === "level"
      ? { format: amount, whole, roughly }
      : { format: asRate, whole: asRate, roughly: asRate };
  return { ...signal, ...formats, sign, isCount };
}
const signals = new Map(shared.signals.map((signal) => [signal.name, withFormats(signal)]));
const targets = shared.targets.map((one) => ({ ...signals.get(one.name), ...one }));
let target = targets[0]; // the one that is chosen

// People, to two significant digits and at most one decimal, as phrases.two_digits gives them.
function twoDigits(value, rounding = Math.round) {
  const unit = 10 ** (Math.floor(Math.log10(Math.max(Math.abs(value), 1))) - 1);
  return amount(rounding(Number((value / unit).toFixed(6))) * unit);
}
const span = (lower, upper, format) =>
  say("common.span", { lower: format(lower), upper: format(upper) });
const roughSpan = ({ lower, upper }) =>
  say("common.span", { lower: twoDigits(lower, Math.floor), upper: twoDigits(upper, Math.ceil) });
const interval = (lower, upper, format) =>
  say("common.interval", { span: span(lower, upper, format) });
const twoPlaces = (value) => value.toFixed(2);
const labelled = (key, text) => `${say(key)}: ${text}`;

function chance(probability) {
  if (probability < 0.01) return say("common.under", { value: "1%" });
  if (probability > 0.99) return say("common.over", { value: "99%" });
  return `${Math.round(100 * probability)}%`;
}
