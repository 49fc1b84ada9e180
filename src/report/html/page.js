"use strict";
const each = (selector, action, within = document) => within.querySelectorAll(selector).forEach(action);

function sort(heading) {
  const body = heading.closest("table").tBodies[0];
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const isText = heading.classList.contains("t");
  const collator = new Intl.Collator("en", { numeric: true });
  const rows = [...body.rows].map((row) => {
    const text = row.cells[heading.cellIndex].textContent;
    return { row, key: isText ? text : parseFloat(text.replaceAll(",", "")) };
  });
  // A cell with no figure comes last, whichever way the column is sorted.
  const byNumber = (a, b) => Number.isNaN(a) - Number.isNaN(b) || direction * (a - b) || 0;
  rows.sort((a, b) => (isText ? direction * collator.compare(a.key, b.key) : byNumber(a.key, b.key)));
  body.replaceChildren(...rows.map(({ row }) => row));
  each("th", (other) => other.removeAttribute("aria-sort"), heading.parentElement);
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
}

function save(figure) {
  const svg = new XMLSerializer().serializeToString(figure.querySelector("svg"));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
  link.download = figure.querySelector("figcaption span").textContent.replace(/[^\p{L}\p{N}]+/gu, "-") + ".svg";
  link.click();
}

function shade(map, { colours, words, scale }) {
  each(".nodes circle", (circle, at) => {
    circle.setAttribute("fill", colours[at]);
    circle.firstElementChild.textContent = `${circle.dataset.name}: ${words[at]}`;
  }, map);
  each(".scale text", (text, at) => (text.textContent = scale[at]), map);
}

each("table.sortable th", (heading) => heading.addEventListener("click", () => sort(heading)));
each("button.save", (button) => button.addEventListener("click", () => save(button.closest("figure"))));
each(".map select", (select) => {
  const map = select.closest(".map");
  select.addEventListener("change", () => shade(map, JSON.parse(map.dataset.shades)[select.selectedIndex]));
});
each(".choice select", (select) => {
  const show = (picture, at) => (picture.hidden = at !== select.selectedIndex);
  select.addEventListener("change", () => each(".chosen", show, select.closest(".choice")));
});
