// The first screen is complete without scripts. These keep its age true, and sort and filter it.

const locationTable = document.querySelector("#locations table");
const filter = document.getElementById("filter");
const showAll = document.getElementById("show-all");

// The page may be opened long after it was written.
function judgeFreshness(badge) {
  const now = new Date();
  const today = Date.UTC(now.getFullYear(), now.getMonth(), now.getDate());
  const age = Math.max(Math.round((today - Date.parse(badge.dataset.date)) / DAY_MS), 0);
  const overdue = age > Number(badge.dataset.grace);
  badge.classList.toggle("overdue", overdue);
  badge.textContent = `${overdue ? "Out of date: " : ""}${amount(age)} day${age === 1 ? "" : "s"} old`;
}

// A withheld R_t spans two columns.
function sortValue(row, column) {
  let start = 0;
  const cell = [...row.cells].find((one) => (start += one.colSpan) > column);
  return cell.dataset.sort === undefined ? null : Number(cell.dataset.sort);
}

// The total stays on top, and rows without a value go last in either direction.
function sortBy(heading) {
  const column = heading.cellIndex;
  const ascending = heading.ariaSort ? heading.ariaSort === "descending" : column === 0;
  locationTable.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  heading.ariaSort = ascending ? "ascending" : "descending";
  const keyed = partRows.map((row) => ({
    row,
    value: column ? sortValue(row, column) : nameOf(row),
  }));
  const compare = column ? (a, b) => a - b : byName;
  keyed.sort(
    (a, b) => known(b.value) - known(a.value) || (ascending ? 1 : -1) * compare(a.value, b.value),
  );
  locationTable.tBodies[0].append(...pluck(keyed, "row"));
  if (filter) limitRows();
}

function limitRows() {
  const folded = (text) =>
    text
      .normalize("NFKD")
      .replace(/[\u0300-\u036f]/g, "")
      .toLowerCase();
  const wanted = folded(filter.value.trim());
  const rows = [...locationTable.tBodies[0].rows];
  const matches = rows.filter((row) => folded(nameOf(row)).includes(wanted));
  const shown = new Set(matches.slice(0, Number(locationTable.dataset.rows)));
  for (const row of rows) row.classList.toggle("beyond", !shown.has(row));
  document.getElementById("row-count").textContent =
    `Showing ${amount(shown.size)} of ${amount(matches.length)} rows.`;
  showAll.hidden = shown.size === matches.length;
}

document.querySelectorAll("#age").forEach(judgeFreshness);
for (const button of locationTable.querySelectorAll("thead button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}
if (filter) {
  filter.addEventListener("input", limitRows);
  showAll.addEventListener("click", () => {
    locationTable.dataset.rows = Infinity;
    limitRows();
  });
  limitRows();
}
