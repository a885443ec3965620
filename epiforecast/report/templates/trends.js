// The charts of the target, its nowcast and R_t.

function shownDays({ series = [], forecast = [] }, choices) {
  const first = Math.max(-Number(choices.period), series[0]?.day ?? -7);
  return [first - 0.5, forecast.length ? 27.5 : -0.5];
}

// A forecast for a past date did not know the weeks that were reported later.
const weeksKnown = (weeks, series) =>
  weeks.filter(
    ({ day }) => day < 0 && day <= (series.findLast((row) => known(row.reported))?.day ?? 0),
  );

// Each mean is drawn at the middle of its seven days, and only if all of them are known.
function weeklyMeans(series) {
  return series.map(({ day }, index) => {
    const week = series.slice(Math.max(index - 3, 0), index + 4).filter((row) => known(row.used));
    const isWhole = week.length === 7 && week[6].day - week[0].day === 6;
    return { day, mean: isWhole ? week.reduce((sum, row) => sum + row.used, 0) / 7 : null };
  });
}

// A week's forecast is drawn as a flat step over its seven days.
function asSteps(weeks, divisor) {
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
  if (!series.length && !forecast.length) return { note: say("series.empty") };

  // Repaired values are by day. Only a count's week is on another scale than its days.
  const daysInHeight = isWeekly && target.isCount ? 7 : 1;
  const daysInForecast = showsWeeks && target.isCount ? 7 : 1;
  const divisor = daysInForecast / daysInHeight;
  const bars = reports.map(({ day, reported }) => ({ day: day - 3 * isWeekly, height: reported }));
  const means = weeklyMeans(place.series ?? [])
    .filter(inView)
    .map(({ day, mean }) => ({ day, mean: known(mean) ? mean * daysInHeight : null }));
  const fan = showsWeeks ? asSteps(forecast, divisor) : forecast;
  const flags = new Map((place.flags ?? []).filter(inView).map((row) => [row.day, row.kind]));
  // A backlog does not set the height of the chart.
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
      known(reported) &&
        labelled(isWeekly ? "series.reported_week" : "common.reported", target.format(reported)),
      shared.hasForecast &&
        used !== reported &&
        labelled("series.used", known(used) ? target.format(used) : say("common.unknown")),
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
    suffix: target.sign,
    shapes: fan.length ? [shade(-0.5, days[1], "#f6f9fb")] : [],
    traces: [
      trace(bars, "height", {
        type: "bar",
        marker: { color: GREY },
        width: barWidth(days, isWeekly),
      }),
      line(means, "mean", INK),
      ...forecastTraces(fan),
      { ...dots(marks, "value", VERMILION, { symbol: "diamond", size: 8 }), cliponaxis: false },
      hover([...[...byDay.values()].map(describeDay), ...forecast.map(describeForecast)]),
    ],
    keys: [
      areaKey(say("common.reported"), GREY),
      shared.hasForecast &&
        lineKey(say(daysInHeight > 1 ? "series.repaired_sum" : "series.repaired_mean"), INK),
      ...(fan.length ? [lineKey(say("common.forecast"), BLUE), ...intervalKeys()] : []),
      flags.size && markKey(say("series.flagged"), VERMILION, "◆"),
    ],
    note: sentences(
      divisor > 1 && fan.length && say("series.as_daily_means"),
      croppedNote(pluck(fan, "upper_95"), top),
    ),
    facts: weeklyForecasts(place),
  };
}

// Gaps between hundreds of bars would flicker.
const barWidth = (days, isWeekly) => DAY_MS * (isWeekly ? 6.5 : days[1] - days[0] > 200 ? 1 : 0.8);
const intervalKeys = () => [
  areaKey(say("chart.interval_50"), BLUE, 0.38),
  areaKey(say("chart.interval_95"), BLUE, 0.15),
];
const quantileLines = (row, key = "common.forecast") => [
  labelled(key, target.format(row.median)),
  `50%: ${span(row.lower_50, row.upper_50, target.format)}`,
  interval(row.lower_95, row.upper_95, target.format),
];

const forecastCell = (row) => [
  target.whole(row.median),
  " ",
  small(`(${target.whole(row.lower_95)}–${target.whole(row.upper_95)})`),
];

function weeklyForecasts({ forecast = [] }) {
  const weeks = forecast.filter((row) => row.weekly);
  if (!weeks.length) return [];
  const title = (row, index) =>
    small(say("chart.forecast_week", { number: index + 1, date: shortDate(row.day) }));
  const items = weeks.map((row, index) =>
    element("li", "", title(row, index), element("p", "", ...forecastCell(row))),
  );
  return [element("ul", "weeks", ...items)];
}

function nowcastChart({ nowcast = [] }) {
  if (!nowcast.length) return { note: say("nowcast.empty") };
  const top = ceiling(pluck(nowcast, "median"), pluck(nowcast, "upper_95"));
  const describe = (row) => ({
    day: row.day,
    value: row.median,
    lines: [
      weekTitle(row.day),
      labelled("nowcast.so_far", target.format(row.reported)),
      ...quantileLines(row, "nowcast.final"),
    ],
  });
  return {
    days: [nowcast[0].day - 0.5, nowcast.at(-1).day + 0.5],
    values: [0, top],
    traces: [
      ...forecastTraces(nowcast),
      line(nowcast, "reported", INK, { dash: "dot" }),
      hover(nowcast.map(describe)),
    ],
    keys: [
      lineKey(say("nowcast.so_far"), INK, "dot"),
      lineKey(say("nowcast.name"), BLUE),
      ...intervalKeys(),
    ],
    note: sentences(say("nowcast.note"), croppedNote(pluck(nowcast, "upper_95"), top)),
  };
}

// Runs of consecutive rows with one status.
function stretches(rows, step) {
  const found = [];
  for (const row of rows) {
    const last = found.at(-1)?.at(-1);
    if (last?.status === row.status && last.day === row.day - step) found.at(-1).push(row);
    else found.push([row]);
  }
  return found;
}

function rtChart(place, choices) {
  const days = shownDays(place, choices);
  // Weekly reports say nothing of the days within a week.
  const step = shared.isRtWeekly ? 7 : 1;
  const newest = place.rt?.findLast((row) => known(row.mean))?.day ?? 0;
  const rows = (place.rt ?? []).filter(({ day }) => day > days[0] && (newest - day) % step === 0);
  const estimated = rows.filter((row) => known(row.mean));
  const withheld = stretches(rows, step).filter(([first]) => !known(first.mean));
  const reasons = [...new Set(withheld.map(([first]) => shared.rtReasons[first.status]))].join(" ");
  if (!estimated.length) return { note: sentences(say("rt.empty"), reasons) };

  const describe = ({ day, mean, lower, upper, status }) => ({
    day,
    value: mean ?? 1,
    lines: known(mean)
      ? [fullDate(day), `R: ${twoPlaces(mean)}`, interval(lower, upper, twoPlaces)]
      : [fullDate(day), sentences(say("table.not_estimated"), shared.rtReasons[status])],
  });
  const parts = stretches(estimated, step);
  const lowest = Math.min(...pluck(estimated, "lower"), 0.85);
  const highest = Math.min(
    largest([...pluck(estimated, "upper"), 1.15]),
    Math.max(4, estimated.at(-1).upper),
  );
  return {
    days,
    values: [Math.max(lowest - 0.05, 0), highest + 0.05],
    shapes: [
      ...withheld.map((part) =>
        shade(part[0].day - step / 2, part.at(-1).day + step / 2, "#eceff2"),
      ),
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
      lineKey(say("rt.estimate"), INK),
      areaKey(say("chart.interval_95"), INK, 0.16),
      lineKey(say("rt.above_one"), VERMILION, "dash"),
      withheld.length && areaKey(say("rt.withheld"), "#eceff2"),
    ],
    note: withheld.length ? sentences(say("rt.withheld_note"), reasons) : "",
  };
}
