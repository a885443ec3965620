// The scenarios by age group: a chart of one outcome, and a table of the leading scenario.

const firstAge = (group) => parseInt(group, 10);

function agesChart({ ages = [], totals = [], severity = [] }, { byAge }) {
  const rows = ages.filter((row) => row.outcome === byAge);
  if (!rows.length) return { note: say("scenarios.empty") };
  const groups = [...new Set(pluck(rows, "age_group"))].sort((a, b) => firstAge(a) - firstAge(b));
  const curves = scenarioCurves(rows, totals).filter((curve) => !curve.isReference);
  const inOrder = (its) => groups.map((group) => its.find((row) => row.age_group === group));
  const shown = curves.flatMap((curve) => curve.rows);
  const top = ceiling(pluck(shown, "median"), pluck(shown, "upper"));
  const bars = ({ name, colour, rows }) => {
    const its = inOrder(rows);
    return {
      type: "bar",
      x: groups,
      y: pluck(its, "median"),
      marker: { color: tint(colour, 0.8) },
      error_y: {
        array: its.map((row) => row.upper - row.median),
        arrayminus: its.map((row) => row.median - row.lower),
        color: tint(INK, 0.35),
        thickness: 1,
        width: 0,
      },
      hovertext: its.map((row) => escaped(`${name}: ${twoDigits(row.median)} (${roughSpan(row)})`)),
      hoverinfo: "text",
    };
  };
  const isAssumed = assumedIn(severity);
  const lead = ages.filter((row) => row.scenario === curves[0].id);
  const outcomes = columnsOf(lead);
  const heading = (name) =>
    say(`outcome.${name}`) + (isAssumed(name) ? ` (${say("common.assumed")})` : "");
  const cell = (group, outcome) =>
    figureCell(lead.find((row) => row.age_group === group && row.outcome === outcome));
  return {
    groups,
    values: [0, top],
    traces: curves.map(bars),
    keys: curves.map(({ name, colour }) => areaKey(name, colour, 0.8)),
    note: sentences(
      say("ages.note", { outcome: say(`outcome.${byAge}`) }),
      sourceNote(severity, byAge),
      croppedNote(pluck(shown, "upper"), top, twoDigits),
      say("ages.risks"),
    ),
    facts: [
      table(
        [say("ages.table", { scenario: curves[0].name }), ...outcomes.map(heading)],
        groups.map((group) => [group, ...outcomes.map((outcome) => cell(group, outcome))]),
      ),
    ],
  };
}
