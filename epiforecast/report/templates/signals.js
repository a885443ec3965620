// The other signals of a location: a small chart of each, beside the shape of the target.

const MOST_PANELS = 12;

function signalsChart({ signals: rows = [] }) {
  const weeksOf = (name) => rows.filter((row) => row.signal === name);
  const others = [...signals.values()]
    .filter(({ name }) => name !== target.name && weeksOf(name).length)
    .slice(0, MOST_PANELS);
  if (!others.length) return { note: say("signals.empty") };
  const days = [Math.min(...pluck(rows, "day")) - 3, 0];
  return {
    panels: others.map((one) => signalPanel(one, weeksOf(one.name), weeksOf(target.name), days)),
    keys: [
      lineKey(say("signals.this_signal"), BLUE),
      areaKey(say("signals.target", { signal: capitalised(target.words) }), GREY, 0.5),
    ],
    note: say("signals.note"),
  };
}

function signalPanel(signal, weeks, targetWeeks, days) {
  const highest = largest(pluck(weeks, "value")) || 1;
  const scale = highest / (largest(pluck(targetWeeks, "value")) || 1);
  const shape = targetWeeks.map(({ day, value }) => ({ day, zero: 0, value: value * scale }));
  const { day, value, place } = weeks.at(-1);
  const describe = (week) => ({
    ...week,
    lines: [weekTitle(week.day), signal.format(week.value)],
  });
  return {
    title: capitalised(signal.words) + (place ? ` (${place})` : ""),
    subtitle: say("signals.newest", { value: signal.whole(value), date: shortDate(day) }),
    days,
    values: [0, 1.06 * highest],
    suffix: signal.sign,
    ticks: { tickformat: say("date.season_axis"), dtick: "M2" },
    isSmall: true,
    traces: [
      band(shape, "zero", "value", GREY, 0.4),
      line(withGaps(weeks), "value", BLUE),
      dots([weeks.at(-1)], "value", BLUE, { size: 6 }),
      hover(weeks.map(describe)),
    ],
  };
}
