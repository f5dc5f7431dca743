const table = document.getElementById("paths");
const headings = [...table.tHead.rows[0].cells];
const collator = new Intl.Collator(undefined, { numeric: true });
headings.forEach((heading, column) => heading.addEventListener("click", () => {
  const rows = [...table.tBodies[0].rows];
  const isNumber = rows.length > 0 && "value" in rows[0].cells[column].dataset;
  const was = heading.getAttribute("aria-sort");
  const descending = was ? was === "ascending" : isNumber;
  const order = isNumber
    ? (a, b) => a.dataset.value - b.dataset.value
    : (a, b) => collator.compare(a.textContent, b.textContent);
  rows.sort((a, b) => order(a.cells[column], b.cells[column]) * (descending ? -1 : 1));
  headings.forEach((other) => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
  table.tBodies[0].append(...rows);
}));
