const headings = [...document.querySelectorAll("#events th")];

function sortBy(heading) {
  const column = heading.cellIndex;
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  const body = heading.closest("table").tBodies[0];
  const keyed = [...body.rows].map((row) => {
    const order = row.cells[column].dataset.order;
    // Empty cells go last in either direction.
    return { row, key: order === undefined ? Number.MAX_VALUE : sign * Number(order) };
  });
  keyed.sort((a, b) => a.key - b.key);
  body.replaceChildren(...keyed.map(({ row }) => row));
  for (const other of headings) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
}

for (const heading of headings) heading.addEventListener("click", () => sortBy(heading));
