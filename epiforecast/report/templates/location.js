// Choosing a target and a location, unpacking the location's numbers and drawing its charts.

const CHARTS = {
  series: seriesChart,
  signals: signalsChart,
  seasons: seasonsChart,
  nowcast: nowcastChart,
  rt: rtChart,
  correction: correctionChart,
  past: pastChart,
  scenarios: scenariosChart,
  ages: agesChart,
};
const [packedForAll, ...packedByTarget] = embedded("packed").map(
  (byLocation) => new Map(Object.entries(byLocation)),
);
const page = document.getElementById("page");
// Each target's part of the page, while it is not shown.
const waiting = [
  new DocumentFragment(),
  ...[...document.querySelectorAll("template.page")].map((template) => template.content),
];
const chooser = () => document.getElementById("location");
const locationRows = () => [...locationTable().tBodies[0].rows];
let drawings = 0;

// The reverse of packing.py, except that each table comes out as a list of rows.
async function unpack(packed) {
  if (!packed) return {};
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  const tables = await new Response(
    new Response(bytes).body.pipeThrough(new DecompressionStream("deflate")),
  ).json();
  const asRows = (columns) =>
    Object.values(columns)[0].map((_, row) =>
      Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[row]])),
    );
  return Object.fromEntries(
    Object.entries(tables).map(([name, columns]) => [name, asRows(columns)]),
  );
}

async function showLocation() {
  const drawing = ++drawings;
  const section = document.getElementById("charts");
  const name = chooser().value;
  const row = locationRows().find((one) => one.dataset.location === name);
  section.ariaBusy = "true";
  const place = {
    ...(await unpack(packedForAll.get(name))),
    ...(await unpack(packedByTarget[targets.indexOf(target)].get(name))),
    levels: JSON.parse(row.dataset.levels ?? "{}"),
  };
  if (drawing !== drawings) return; // Another choice was made meanwhile.
  document.querySelector("#locations .chosen")?.classList.remove("chosen");
  row.classList.add("chosen");
  document.getElementById("chosen").textContent = nameOf(row);
  for (const heading of section.querySelectorAll("h3")) heading.dataset.location = nameOf(row);
  const status = document.getElementById("location-status");
  status.textContent = row.querySelector(".badge[title]")?.title ?? "";
  status.hidden = !status.textContent;
  const choices = Object.fromEntries(
    [...section.querySelectorAll("input:checked")].map((one) => [one.name, one.value]),
  );
  await Promise.all(
    [...section.querySelectorAll("figure[id]")].map((figure) =>
      draw(figure, CHARTS[figure.id](place, choices)),
    ),
  );
  section.ariaBusy = "false";
}

// A location that this target lacks is replaced by the total.
function chooseLocation(name) {
  if (!chooser().length) {
    const [overall, ...parts] = locationRows();
    parts.sort((a, b) => byName(nameOf(a), nameOf(b)));
    chooser().append(
      ...[overall, ...parts].map((row) => new Option(nameOf(row), row.dataset.location)),
    );
  }
  const names = pluck([...chooser().options], "value");
  chooser().selectedIndex = Math.max(names.indexOf(name), 0);
  return showLocation();
}

function chooseTarget(number) {
  const name = chooser().value;
  waiting[targets.indexOf(target)].append(...page.childNodes);
  page.append(waiting[number]);
  target = targets[number];
  document.querySelector("#targets [aria-pressed=true]").focus();
  showAges();
  limitRows();
  chooseLocation(name);
}

const scrollToCharts = () => document.getElementById("charts").scrollIntoView();

listen("click", "#targets button", (button) => chooseTarget(Number(button.value)));
listen("click", "#locations thead button", (button) => sortBy(button.parentElement));
listen("change", "#charts", showLocation);
listen("click", "#locations tbody tr", (row, event) => {
  event.preventDefault();
  chooseLocation(row.dataset.location);
  scrollToCharts();
});
showAges();
enableSearch();
// The overview links to a location as report.html#location=NAME.
const linked = new URLSearchParams(location.hash.slice(1)).get("location");
chooseLocation(linked);
if (linked) scrollToCharts();
