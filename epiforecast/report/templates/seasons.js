// This season and the earlier ones on one axis, with the thresholds of the levels.

const SEASON_STYLES = [
  { colour: AMBER, dash: "solid" },
  { colour: GREEN, dash: "dash" },
  { colour: "#cc79a7", dash: "dot" },
  { colour: "#56b4e9", dash: "dash" },
  { colour: "#8a8f98", dash: "dot" },
];

const LEVEL_COLOURS = { moderate: "#ffe49a", high: "#f5a95c", very_high: "#8c2f00" };

// "2023" for a season within one year, else "2023–24". Its first and last month do not count.
function seasonName(shift) {
  const [first, last] = [-1, 1].map((side) =>
    dateOf(side * (shared.halfYear - 31) - shift).getUTCFullYear(),
  );
  return first === last ? `${first}` : `${first}–${String(last).slice(-2)}`;
}

// Its weeks are moved to this season's dates.
function season(weeks, shift) {
  const rows = weeks
    .map(({ day, value }) => ({ day: day + shift, value }))
    .filter(({ day }) => Math.abs(day) <= shared.halfYear);
  return { name: seasonName(shift), rows };
}

function seasonsChart({ weeks = [], series = [], forecast = [], comparable = [], levels }) {
  const earlierWeeks = weeks.filter(({ day }) => comparable.every(({ since }) => day >= since));
  const earlier = shared.seasonShifts
    .map((shift, index) => ({ ...season(earlierWeeks, shift), ...SEASON_STYLES[index] }))
    .filter(({ rows }) => rows.length > 1);
  if (!earlier.length) return { note: say("seasons.empty") };
  const current = { ...season(weeksKnown(weeks, series), 0), colour: INK };
  const all = [current, ...earlier];
  const ahead = forecast.filter((row) => row.weekly);
  const values = all.flatMap(({ rows }) => pluck(rows, "value"));
  const top = ceiling([...values, ...pluck(ahead, "median")], pluck(ahead, "upper_95"));
  const describe = (day) => {
    const valueIn = (rows) => rows.find((row) => row.day === day)?.value;
    const week = ahead.find((row) => row.day === day);
    return {
      day,
      value: valueIn(current.rows) ?? week?.median ?? 0,
      lines: [
        weekTitle(day),
        week && labelled("common.forecast", target.format(week.median)),
        ...all.map(
          ({ name, rows }) => known(valueIn(rows)) && `${name}: ${target.format(valueIn(rows))}`,
        ),
      ],
    };
  };
  const days = new Set([...all.flatMap(({ rows }) => rows), ...ahead].map((row) => row.day));
  const thresholds = Object.keys(LEVEL_COLOURS).filter((name) => name in levels);
  const threshold = (name) =>
    capitalised(
      say("seasons.threshold", { level: say(`level.${name}`), value: target.whole(levels[name]) }),
    );
  return {
    days: [-shared.halfYear, shared.halfYear],
    ticks: { tickformat: say("date.season_axis") },
    values: [0, top],
    suffix: target.sign,
    shapes: thresholds.flatMap((name) => [
      strip(levels[name], top, LEVEL_COLOURS[name]),
      { ...level(levels[name], LEVEL_COLOURS[name], "dot"), layer: "below", opacity: 0.6 },
    ]),
    traces: [
      ...earlier.map(({ rows, colour, dash }) =>
        line(withGaps(rows), "value", colour, { dash, width: 1.5 }),
      ),
      ...forecastTraces(ahead),
      line(withGaps(current.rows), "value", INK, { width: 3 }),
      dots(current.rows.slice(-1), "value", INK),
      hover([...days].sort((a, b) => a - b).map(describe)),
    ],
    keys: [
      ...all.map(({ name, colour, dash }) => lineKey(name, colour, dash)),
      ahead.length && lineKey(say("common.forecast"), BLUE),
      ...thresholds.map((name) => areaKey(threshold(name), LEVEL_COLOURS[name])),
    ],
    note: sentences(
      `${target.weeklyWords}.`,
      say("seasons.note"),
      croppedNote(pluck(ahead, "upper_95"), top),
    ),
  };
}
