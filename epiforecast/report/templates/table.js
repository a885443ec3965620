// The first screen is complete without scripts. These keep its age true, and sort and search it.

const nameOf = (row) => row.querySelector("a[href='#charts'], bdi").textContent;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;
const locationTable = () => document.querySelector("#locations table");

// The page may be opened long after it was written.
function showAges() {
  const now = new Date();
  const today = Date.UTC(now.getFullYear(), now.getMonth(), now.getDate());
  for (const badge of document.querySelectorAll(".age")) {
    const count = Math.max(Math.round((today - Date.parse(badge.dataset.date)) / DAY_MS), 0);
    const age = say("freshness.age", { count });
    const isOverdue = count > Number(badge.dataset.grace);
    badge.classList.toggle("overdue", isOverdue);
    badge.textContent = isOverdue ? say("freshness.overdue", { age }) : age;
  }
}

// The cell of an R_t that is not estimated spans two columns.
function sortValue(row, column) {
  let start = 0;
  const cell = [...row.cells].find((one) => (start += one.colSpan) > column);
  return cell.dataset.sort === undefined ? null : Number(cell.dataset.sort);
}

// The total stays on top, and rows without a value go last in either direction.
function sortBy(heading) {
  const column = heading.cellIndex;
  const body = locationTable().tBodies[0];
  const ascending = heading.ariaSort ? heading.ariaSort === "descending" : column === 0;
  locationTable().querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  heading.ariaSort = ascending ? "ascending" : "descending";
  const keyed = [...body.rows]
    .slice(1)
    .map((row) => ({ row, value: column ? sortValue(row, column) : nameOf(row) }));
  const compare = column ? (a, b) => a - b : byName;
  keyed.sort(
    (a, b) => known(b.value) - known(a.value) || (ascending ? 1 : -1) * compare(a.value, b.value),
  );
  body.append(...keyed.map(({ row }) => row));
  limitRows();
}

function limitRows() {
  const filter = document.getElementById("filter");
  if (!filter) return;
  const folded = (text) =>
    text
      .normalize("NFKD")
      .replace(/[\u0300-\u036f]/g, "")
      .toLowerCase();
  const wanted = folded(filter.value.trim());
  const rows = [...locationTable().tBodies[0].rows];
  const matches = rows.filter((row) => folded(nameOf(row)).includes(wanted));
  const shown = new Set(matches.slice(0, Number(locationTable().dataset.rows)));
  for (const row of rows) row.classList.toggle("beyond", !shown.has(row));
  document.getElementById("row-count").textContent = say("common.rows_shown", {
    shown: amount(shown.size),
    count: matches.length,
  });
  document.getElementById("show-all").hidden = shown.size === matches.length;
}

// The listeners are on the document, because choosing a target replaces the table.
function listen(type, selector, act) {
  document.addEventListener(type, (event) => {
    const found = event.target.closest(selector);
    if (found) act(found, event);
  });
}

function enableSearch() {
  listen("input", "#filter", limitRows);
  listen("click", "#show-all", () => {
    locationTable().dataset.rows = Infinity;
    limitRows();
  });
  limitRows();
}

addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("details")) details.open = true;
});
