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

// Each word must be in the path or the cause. A star stands for anything.
const filter = document.getElementById("filter");
const plain = (text) => text.normalize().toLowerCase();
const texts = new Map([...table.tBodies[0].rows].map((row) =>
  [row, plain(`${row.cells[0].textContent}\n${row.lastElementChild.textContent}`)]));
function hasInOrder(text, pieces) {
  let at = 0;
  return pieces.every((piece) => {
    const found = text.indexOf(piece, at);
    at = found + piece.length;
    return found >= 0;
  });
}
function applyFilter() {
  const words = plain(filter.value).split(/\s+/).map((word) => word.split("*"));
  let shown = 0;
  for (const [row, text] of texts) {
    row.hidden = !words.every((pieces) => hasInOrder(text, pieces));
    shown += !row.hidden;
  }
  document.getElementById("count").value =
    `Showing ${shown.toLocaleString("en")} of ${texts.size.toLocaleString("en")}.`;
}
filter.addEventListener("input", applyFilter);
filter.hidden = false;
applyFilter();
