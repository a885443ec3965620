// The charts of the first target, its nowcast and R_t.

function shownDays({ series = [], forecast = [] }, choices) {
  const first = Math.max(-Number(choices.period), series[0]?.day ?? -7);
  return [first - 0.5, forecast.length ? 27.5 : -0.5];
}

// Each mean is drawn at the middle of its seven days, and only if all of them are known.
function weeklyMeans(series) {
  return series.map(({ day }, index) => {
    const week = series.slice(Math.max(index - 3, 0), index + 4).filter((row) => known(row.used));
    const isWhole = week.length === 7 && week[6].day - week[0].day === 6;
    return { day, mean: isWhole ? week.reduce((sum, row) => sum + row.used, 0) / 7 : null };
  });
}

// A week's forecast is drawn level over its seven days.
function weeklyFan(weeks, divisor) {
  const columns = ["median", "lower_50", "upper_50", "lower_95", "upper_95"];
  return weeks.flatMap((week) => {
    const heights = Object.fromEntries(columns.map((column) => [column, week[column] / divisor]));
    return [week.day - 6.5, week.day + 0.5].map((day) => ({ day, ...heights }));
  });
}

function seriesChart(place, choices) {
  const days = shownDays(place, choices);
  const inView = (row) => row.day > days[0];
  const series = (place.series ?? []).filter(inView);
  const reports = series.filter((row) => known(row.reported));
  const daily = (place.forecast ?? []).filter((row) => !row.weekly);
  const isWeekly =
    reports.length > 1 && reports.every((row) => (row.day - reports[0].day) % 7 === 0);
  const showsWeeks = isWeekly || !daily.length;
  const forecast = showsWeeks ? (place.forecast ?? []).filter((row) => row.weekly) : daily;
  if (!series.length && !forecast.length) return { note: "There are no reports in this period." };

  // Repaired values are by day. Only a count's week is on another scale than its days.
  const daysInHeight = isWeekly && IS_COUNT ? 7 : 1;
  const daysInForecast = showsWeeks && IS_COUNT ? 7 : 1;
  const divisor = daysInForecast / daysInHeight;
  const bars = reports.map(({ day, reported }) => ({ day: day - 3 * isWeekly, height: reported }));
  const means = weeklyMeans(place.series ?? [])
    .filter(inView)
    .map(({ day, mean }) => ({ day, mean: known(mean) ? mean * daysInHeight : null }));
  const fan = showsWeeks ? weeklyFan(forecast, divisor) : forecast;
  const flags = new Map((place.flags ?? []).filter(inView).map((row) => [row.day, row.kind]));
  // A backlog runs off the top too.
  const usual = reports.filter((row) => !flags.has(row.day)).map((row) => row.reported);
  const top = ceiling(
    [...usual, ...series.map((row) => row.used * daysInHeight), ...pluck(fan, "median")],
    pluck(fan, "upper_95"),
  );
  const inside = (value) => Math.min(Math.max(value ?? 0, 0), 0.97 * top);
  const byDay = new Map([
    ...[...flags.keys()].map((day) => [day, { day }]),
    ...series.map((row) => [row.day, row]),
  ]);
  const marks = [...flags.keys()].map((day) => ({ day, value: inside(byDay.get(day).reported) }));

  const describeDay = ({ day, reported, used }) => ({
    day,
    value: inside(known(used) ? used * daysInHeight : reported),
    lines: [
      fullDate(day),
      known(reported) && `Reported${isWeekly ? " for the week" : ""}: ${inUnit(reported)}`,
      shared.hasForecast &&
        used !== reported &&
        `Used for the day: ${known(used) ? inUnit(used) : "unknown"}`,
      shared.flagKinds[flags.get(day)],
    ],
  });
  const describeForecast = (row) => ({
    day: row.day,
    value: row.median / divisor,
    lines: [showsWeeks ? weekTitle(row.day) : fullDate(row.day), ...quantileLines(row)],
  });

  return {
    days,
    values: [0, top],
    suffix: UNIT_SIGN,
    shapes: fan.length ? [shade(-0.5, days[1], "#f6f9fb")] : [],
    traces: [
      trace(bars, "height", {
        type: "bar",
        marker: { color: GREY },
        width: barWidth(days, isWeekly),
      }),
      line(means, "mean", INK),
      band(fan, "lower_95", "upper_95", BLUE, 0.15),
      band(fan, "lower_50", "upper_50", BLUE, 0.25),
      line(fan, "median", BLUE),
      { ...dots(marks, "value", VERMILION, { symbol: "diamond", size: 8 }), cliponaxis: false },
      hover([...[...byDay.values()].map(describeDay), ...forecast.map(describeForecast)]),
    ],
    keys: [
      areaKey("Reported", GREY),
      shared.hasForecast &&
        lineKey(`Seven-day ${daysInHeight > 1 ? "sum" : "mean"}, after repairs`, INK),
      ...(fan.length ? [lineKey("Forecast", BLUE), ...intervalKeys()] : []),
      flags.size && markKey("Flagged day", VERMILION, "◆"),
    ],
    note:
      (divisor > 1 && fan.length ? "Weekly forecasts are drawn as daily means. " : "") +
      croppedNote(pluck(fan, "upper_95"), top),
    facts: weeklyForecasts(place),
  };
}

// Gaps between hundreds of bars would shimmer.
const barWidth = (days, isWeekly) => DAY_MS * (isWeekly ? 6.5 : days[1] - days[0] > 200 ? 1 : 0.8);
const intervalKeys = () => [
  areaKey("50% interval", BLUE, 0.38),
  areaKey("95% interval", BLUE, 0.15),
];
const quantileLines = (row, name = "Forecast") => [
  `${name}: ${inUnit(row.median)}`,
  `50%: ${span(row.lower_50, row.upper_50, inUnit)}`,
  `95%: ${span(row.lower_95, row.upper_95, inUnit)}`,
];

const forecastCell = (row) => [
  wholeInUnit(row.median),
  " ",
  element("small", "", `(${wholeInUnit(row.lower_95)}–${wholeInUnit(row.upper_95)})`),
];

function weeklyForecasts({ forecast = [] }) {
  const weeks = forecast.filter((row) => row.weekly);
  if (!weeks.length) return [];
  const title = (row, index) =>
    element("small", "", `Forecast for week ${index + 1}, to ${shortDate(row.day)}`);
  const items = weeks.map((row, index) =>
    element("li", "", title(row, index), element("p", "", ...forecastCell(row))),
  );
  return [element("ul", "weeks", ...items)];
}

function nowcastChart({ nowcast = [] }) {
  if (!nowcast.length) return { note: "There are no reports in the last four weeks." };
  const top = ceiling(pluck(nowcast, "median"), pluck(nowcast, "upper_95"));
  const describe = (row) => ({
    day: row.day,
    value: row.median,
    lines: [
      weekTitle(row.day),
      `Reported so far: ${inUnit(row.reported)}`,
      ...quantileLines(row, "Expected in the end"),
    ],
  });
  return {
    days: [nowcast[0].day - 0.5, nowcast.at(-1).day + 0.5],
    values: [0, top],
    traces: [
      band(nowcast, "lower_95", "upper_95", BLUE, 0.15),
      band(nowcast, "lower_50", "upper_50", BLUE, 0.25),
      line(nowcast, "reported", INK, { dash: "dot" }),
      line(nowcast, "median", BLUE),
      hover(nowcast.map(describe)),
    ],
    keys: [lineKey("Reported so far", INK, "dot"), lineKey("Nowcast", BLUE), ...intervalKeys()],
    note:
      "Each point is the total of the seven days up to it. " +
      croppedNote(pluck(nowcast, "upper_95"), top),
  };
}

// Runs of consecutive days with one status.
function stretches(rows) {
  const found = [];
  for (const row of rows) {
    const last = found.at(-1)?.at(-1);
    if (last?.status === row.status && last.day === row.day - 1) found.at(-1).push(row);
    else found.push([row]);
  }
  return found;
}

function rtChart(place, choices) {
  const days = shownDays(place, choices);
  const rows = (place.rt ?? []).filter((row) => row.day > days[0]);
  const estimated = rows.filter((row) => known(row.mean));
  const withheld = stretches(rows).filter(([first]) => !known(first.mean));
  const reasons = [...new Set(withheld.map(([first]) => shared.rtReasons[first.status]))].join(" ");
  if (!estimated.length) return { note: `Not estimated in this period. ${reasons}` };

  const describe = ({ day, mean, lower, upper, status }) => ({
    day,
    value: mean ?? 1,
    lines: known(mean)
      ? [fullDate(day), `R: ${twoPlaces(mean)}`, `95%: ${span(lower, upper, twoPlaces)}`]
      : [fullDate(day), `Withheld. ${shared.rtReasons[status]}`],
  });
  const parts = stretches(estimated);
  const lowest = Math.min(...pluck(estimated, "lower"), 0.85);
  const highest = Math.min(
    largest([...pluck(estimated, "upper"), 1.15]),
    Math.max(4, estimated.at(-1).upper),
  );
  return {
    days,
    values: [Math.max(lowest - 0.05, 0), highest + 0.05],
    shapes: [
      ...withheld.map((part) => shade(part[0].day - 0.5, part.at(-1).day + 0.5, "#eceff2")),
      level(1, VERMILION, "dash"),
    ],
    traces: [
      ...parts.flatMap((part) => [
        band(part, "lower", "upper", INK, 0.16),
        line(part, "mean", INK),
      ]),
      dots(parts.filter((part) => part.length === 1).flat(), "mean", INK, { size: 4 }),
      hover(rows.map(describe)),
    ],
    keys: [
      lineKey("Estimate", INK),
      areaKey("95% interval", INK, 0.16),
      lineKey("Above 1, the epidemic grows", VERMILION, "dash"),
      withheld.length && areaKey("Withheld", "#eceff2"),
    ],
    note: withheld.length
      ? `Withheld on the shaded days; hover over one for its reason. ${reasons}`
      : "",
  };
}
