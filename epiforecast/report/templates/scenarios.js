// The scenarios' chart and their table.

const SCENARIO_COLOURS = [BLUE, GREEN, "#cc79a7", AMBER, "#56b4e9"];
const SECOND_BASE = "#8a8f98";
const SCENARIO_DASHES = ["dash", "dot", "solid"];
const SUMMARY_COLUMNS = [
  "total_cases",
  "cases_averted",
  "total_admissions",
  "admissions_averted",
  "total_deaths",
  "peak_hospital_occupancy",
  "peak_icu_occupancy",
  "hospital_occupancy_over_capacity_probability",
  "icu_occupancy_over_capacity_probability",
];
// A capacity further above the curves than this would flatten them.
const FURTHEST_CAPACITY = 6;

const assumedIn = (severity) => (outcome) =>
  severity.some((row) => outcome.includes(row.outcome) && row.source === "assumed");
const columnsOf = (rows) =>
  SUMMARY_COLUMNS.filter((name) => rows.some((row) => row.outcome === name));

// Where the rate of deaths or beds comes from.
function sourceNote(severity, outcome) {
  const row = severity.find((one) => outcome.includes(one.outcome));
  if (!row) return "";
  if (row.source === "assumed") return say("scenarios.is_assumed");
  return say("scenarios.is_estimated", { signals: shared.stored[row.basis] });
}

const figureCell = (row, ...source) => [
  twoDigits(row.median),
  ...source,
  small(roughSpan(row)),
  ...(row.note ? [small(shared.stored[row.note])] : []),
];

// The first curve is the main base. The other base is only a reference.
function scenarioCurves(rows, totals) {
  const baseOf = (name) => totals.find((row) => row.scenario === name)?.base;
  const changed = pluck(shared.scenarios, "id").filter((id) => baseOf(id) !== id);
  return shared.scenarios.map(({ id, name }, place) => {
    const index = changed.indexOf(id);
    const style =
      index < 0
        ? { colour: place ? SECOND_BASE : INK, dash: "solid" }
        : {
            colour: SCENARIO_COLOURS[index % SCENARIO_COLOURS.length],
            dash: SCENARIO_DASHES[index % SCENARIO_DASHES.length],
          };
    // A base that nothing builds on must not set the axis: it can be many times higher.
    const isReference = place > 0 && index < 0 && !changed.some((one) => baseOf(one) === id);
    const its = rows.filter((row) => row.scenario === id);
    return { id, name, base: baseOf(id), rows: its, isReference, ...style };
  });
}

function basesNote(curves) {
  const baseId = curves.find((curve) => curve.base !== curve.id)?.base;
  return sentences(
    curves.some(({ id, base }) => id === "expected" && base === id) && say("scenarios.expected"),
    say("scenarios.no_change"),
    baseId && say("scenarios.base", { base: curves.find(({ id }) => id === baseId).name }),
    say("scenarios.whole_period"),
  );
}

function scenariosChart(tables, { outcome }) {
  const { scenarios = [], totals = [], capacities = [], severity = [], overflows = [] } = tables;
  const rows = scenarios.filter((row) => row.outcome === outcome);
  if (!rows.length) return { note: say("scenarios.empty") };
  const curves = scenarioCurves(rows, totals);
  const main = curves.filter((curve) => !curve.isReference);
  const scaled = main.flatMap((curve) => curve.rows);
  const isAssumed = assumedIn(severity);
  const days = curves[0].rows;
  const capacity = capacities.find((row) => row.outcome === outcome)?.capacity;
  const highest = ceiling(pluck(scaled, "median"), pluck(scaled, "upper"));
  const showsCapacity = known(capacity) && capacity <= FURTHEST_CAPACITY * highest;
  const top = Math.max(highest, showsCapacity ? 1.1 * capacity : 0);
  const describe = ({ day, median }, index) => ({
    day,
    value: median,
    lines: [
      fullDate(day),
      ...curves.map(
        ({ name, rows }) => `${name}: ${twoDigits(rows[index].median)} (${roughSpan(rows[index])})`,
      ),
    ],
  });
  return {
    days: [0, Math.max(days.at(-1).day, 1)],
    values: [0, top],
    shapes: showsCapacity ? [level(capacity, VERMILION, "solid")] : [],
    annotations: showsCapacity ? [levelLabel(capacity, say("scenarios.capacity"))] : [],
    traces: [
      ...main.map(({ rows, colour }) => band(rows, "lower", "upper", colour, 0.07)),
      ...curves.map(({ rows, colour, dash }) => line(rows, "median", colour, { dash, width: 2.5 })),
      hover(days.map(describe)),
    ],
    keys: [
      ...curves.map(({ name, colour, dash }) => lineKey(name, colour, dash)),
      known(capacity) &&
        lineKey(
          labelled(
            "scenarios.capacity",
            showsCapacity
              ? amount(capacity)
              : say("scenarios.capacity_far", { value: amount(capacity) }),
          ),
          VERMILION,
        ),
    ],
    note: sentences(
      say("scenarios.with_intervals", { outcome: say(`outcome_by_day.${outcome}`) }),
      sourceNote(severity, outcome),
      croppedNote(pluck(scaled, "upper"), top, twoDigits),
      basesNote(curves),
    ),
    facts: [
      summaryTable(totals, curves, isAssumed),
      ...overflowTable(
        overflows.filter((row) => row.outcome === outcome),
        curves,
      ),
    ],
  };
}

function summaryTable(totals, curves, isAssumed) {
  const outcomes = columnsOf(totals);
  const cell = ({ id, base }, outcome) => {
    const row = totals.find((one) => one.scenario === id && one.outcome === outcome);
    if (!row || (outcome.endsWith("_averted") && id === base)) return "–";
    const source = isAssumed(outcome) ? [" ", element("i", "", say("common.assumed"))] : [];
    if (outcome.endsWith("_probability"))
      return [chance(row.median), small(say("scenarios.chance")), ...source.slice(1)];
    return figureCell(row, ...source);
  };
  return table(
    [say("scenarios.scenario"), ...outcomes.map((name) => say(`outcome.${name}`))],
    curves.map((curve) => [
      lineKey(curve.name, curve.colour, curve.dash),
      ...outcomes.map((outcome) => cell(curve, outcome)),
    ]),
  );
}

// None if no week has a chance worth showing.
function overflowTable(rows, curves) {
  if (!rows.some((row) => row.probability >= 0.01)) return [];
  const weeksOf = (id) => rows.filter((row) => row.scenario === id);
  return [
    table(
      [say("scenarios.over_capacity"), ...weeksOf(curves[0].id).map((row) => shortDate(row.day))],
      curves.map(({ id, name, colour, dash }) => [
        lineKey(name, colour, dash),
        ...weeksOf(id).map((row) => chance(row.probability)),
      ]),
    ),
  ];
}
