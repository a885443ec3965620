// The weekly charts: how the forecast was corrected, and how right earlier ones were.

const weekTicks = ([first, last]) => ({
  tick0: isoDate(first),
  dtick: 7 * DAY_MS * Math.ceil((last - first + 1) / 35),
});
const reportedWeeks = (weeks) => [
  line(weeks, "value", INK),
  dots(weeks, "value", INK, { size: 5 }),
];

function correctionChart(
  { corrections = [], reasons = [], weeks = [], series = [], forecast = [], fitted = [] },
  choices,
) {
  const ahead = corrections.filter((row) => known(row.compartmental) && known(row.hybrid));
  if (!ahead.length) return { note: say("correction.empty") };
  const recent = weeksKnown(weeks, series).slice(-6);
  const ensemble = forecast.filter((row) => row.weekly);
  const models = [
    {
      name: say("correction.compartmental"),
      rows: ahead,
      column: "compartmental",
      colour: AMBER,
      dash: "dash",
      width: 2,
    },
    {
      name: say("correction.hybrid"),
      rows: ahead,
      column: "hybrid",
      colour: GREEN,
      dash: "dot",
      width: 2,
    },
    // Wide and pale, because it often lies on one of the others.
    {
      name: say("correction.ensemble"),
      rows: ensemble,
      column: "median",
      colour: tint(BLUE, 0.25),
      dash: "solid",
      width: 9,
    },
  ];
  const describe = ({ day, hybrid }, index) => ({
    day,
    value: hybrid,
    lines: [
      weekTitle(day),
      ...models.map(({ name, rows, column }) => `${name}: ${target.format(rows[index][column])}`),
    ],
  });
  const values = [
    ...pluck(recent, "value"),
    ...models.flatMap(({ rows, column }) => pluck(rows, column)),
  ];
  const explained = ahead.find((row) => row.horizon === Number(choices.explained)) ?? ahead[0];
  const [first, last] = [(recent[0] ?? ahead[0]).day, ahead.at(-1).day];
  return {
    days: [first - 3, last + 3],
    ticks: weekTicks([first, last]),
    suffix: target.sign,
    values: [0, ceiling(values, [])],
    traces: [
      ...reportedWeeks(recent),
      ...models.map(({ rows, column, colour, dash, width }) =>
        line(rows, column, colour, { dash, width }),
      ),
      dots(ahead, "compartmental", AMBER, { symbol: "square" }),
      dots(ahead, "hybrid", GREEN),
      hover([...recent.map(describeReported), ...ahead.map(describe)]),
    ],
    keys: [
      lineKey(say("common.reported"), INK),
      ...models.map(({ name, colour, dash }) => lineKey(name, colour, dash)),
    ],
    note: sentences(
      `${target.weeklyWords}.`,
      ...fitted.filter((row) => row.signal === target.name).map(fittedSentence),
      correctionSentence(explained),
    ),
    facts: reasonsTable(reasons.filter((row) => row.horizon === explained.horizon)),
  };
}

const describeReported = ({ day, value }) => ({
  day,
  value: Math.max(value, 0),
  lines: [weekTitle(day), labelled("common.reported", target.format(value))],
});

const fittedSentence = ({ estimate, lower, upper }) =>
  say("correction.fitted", {
    value: twoPlaces(estimate),
    interval: interval(lower, upper, twoPlaces),
  });

function correctionSentence({ day, compartmental, hybrid, log_correction, trust }) {
  const date = shortDate(day);
  if (!trust) return say("correction.off", { date });
  if (!log_correction) return say("correction.unchanged", { date });
  return say(log_correction > 0 ? "correction.raises" : "correction.lowers", {
    date,
    before: target.format(compartmental),
    after: target.format(hybrid),
  });
}

function reasonsTable(reasons) {
  const effect = (log) => `${log > 0 ? "+" : "−"}${Math.abs(100 * Math.expm1(log)).toFixed(1)}%`;
  reasons.sort((a, b) => a.rest - b.rest || Math.abs(b.contribution) - Math.abs(a.contribution));
  const rows = reasons.map((row) => [shared.stored[row.description], effect(row.contribution)]);
  return rows.length ? [table([say("correction.reason"), say("correction.effect")], rows)] : [];
}

function pastChart({ past = [], weeks = [] }, choices) {
  const made = past.filter((row) => row.horizon === Number(choices.horizon));
  // A forecast dated in the past can itself be compared with what happened.
  if (!made.some((row) => row.made < 0 || known(row.observed))) {
    return { note: say("past.empty") };
  }
  const around = weeks.filter(({ day }) => past[0].day - 21 <= day && day <= past.at(-1).day);
  const outcomes = new Map([
    ...around.map((row) => [row.day, row.value]),
    ...past.filter((row) => known(row.observed)).map((row) => [row.day, row.observed]),
  ]);
  const reported = [...outcomes]
    .map(([day, total]) => ({ day, value: total }))
    .sort((a, b) => a.day - b.day);
  const judged = made.filter((row) => known(row.observed));
  const holds = (row) => row.lower_95 <= row.observed && row.observed <= row.upper_95;
  const verdict = (row) => [
    shortDate(row.day),
    forecastCell(row),
    target.format(row.observed),
    say(holds(row) ? "past.yes" : "past.no"),
  ];
  const [replayed, live] = [true, false].map((kind) => made.filter((row) => row.replayed === kind));
  const bar = (lower, upper, opacity) =>
    trace(
      made.map((row) => ({ day: row.day, height: row[upper] - row[lower] })),
      "height",
      {
        type: "bar",
        base: pluck(made, lower),
        width: 4 * DAY_MS,
        marker: { color: tint(BLUE, opacity) },
      },
    );
  const describe = (row) => ({
    day: row.day,
    value: row.median,
    lines: [
      weekTitle(row.day),
      outcomes.has(row.day) && labelled("common.reported", target.format(outcomes.get(row.day))),
      ...quantileLines(row),
      say(row.replayed ? "past.replayed_on" : "past.made_on", { date: fullDate(row.made) }),
    ],
  });
  const headings = ["past.week_to", "past.forecast", "common.reported", "past.inside"].map((key) =>
    say(key),
  );
  const days = pluck([...reported, ...made], "day");
  const [first, last] = [Math.min(...days), Math.max(...days)];
  const top = ceiling([...outcomes.values(), ...pluck(made, "median")], pluck(made, "upper_95"));
  return {
    days: [first - 4, last + 4],
    ticks: weekTicks([first, last]),
    suffix: target.sign,
    values: [0, top],
    traces: [
      bar("lower_95", "upper_95", 0.15),
      bar("lower_50", "upper_50", 0.25),
      ...reportedWeeks(reported),
      dots(live, "median", BLUE, { size: 8 }),
      dots(replayed, "median", BLUE, { size: 8, symbol: "circle-open", line: { width: 2 } }),
      hover([
        ...reported.filter(({ day }) => !made.some((row) => row.day === day)).map(describeReported),
        ...made.map(describe),
      ]),
    ],
    keys: [
      lineKey(say("common.reported"), INK),
      live.length && markKey(say("past.live"), BLUE, "●"),
      replayed.length && markKey(say("past.replayed"), BLUE, "○"),
      ...intervalKeys(),
    ],
    note: sentences(
      `${target.weeklyWords}.`,
      say("past.note"),
      croppedNote(pluck(made, "upper_95"), top),
      judged.length &&
        say("past.held", { inside: judged.filter(holds).length, count: judged.length }),
    ),
    facts: judged.length ? [table(headings, judged.slice(-6).map(verdict))] : [],
  };
}
