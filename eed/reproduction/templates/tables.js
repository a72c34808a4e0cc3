// Sorting and filtering. Without this script the tables are still whole.
for (const filters of document.querySelectorAll(".filters")) {
  const table = document.getElementById(filters.dataset.table), body = table.tBodies[0], rows = [...body.rows];
  const [search, choice] = filters.querySelectorAll("input, select");
  const texts = new Map(rows.map(row => [row, [...row.cells].map(cell => cell.innerText).join(" ").toLowerCase()]));
  const filter = () => {
    const words = search.value.toLowerCase().split(/\s+/), tag = choice?.value;
    for (const row of rows) {
      row.hidden = !words.every(word => texts.get(row).includes(word)) || Boolean(tag && !row.dataset.tags.split(" ").includes(tag));
      document.querySelector(`svg a[href="#${row.id}"]`)?.classList.toggle("dim", row.hidden);
    }
    filters.querySelector("output").value = `${rows.filter(row => !row.hidden).length} of ${rows.length}`;
  };
  filters.addEventListener("input", filter);
  filters.hidden = false;
  filter();
  for (const heading of table.querySelectorAll("th[data-sort]")) {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1, k = heading.cellIndex;
      for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const order = (a, b) => a.dataset.value - b.dataset.value || a.textContent.localeCompare(b.textContent, "en", { numeric: true });
      body.append(...[...rows].sort((a, b) => sign * order(a.cells[k], b.cells[k])));
    });
  }
}
