"use strict";

const PAGE_ROWS = 25;

/** Sorts "r9" before "r10", several times faster than a collator does. */
const naturalKey = (text) => text?.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(10, "0")) ?? null;

/** The table holds one page of rows at a time, so its cost does not grow with the archive. */
async function startRanking(root) {
  const packed = JSON.parse(root.querySelector("script").textContent);
  const { columns, links, findings } = JSON.parse(new TextDecoder().decode(await unpack(packed)));
  const find = (selector) => root.querySelector(selector);
  const [search, finding, previous, next] = ["input", "select", ".previous", ".next"].map(find);
  const headers = [...root.querySelectorAll("th")];
  const ranked = Array.from(columns.record.keys());
  const searchable = ranked.map((row) => `${columns.record[row]}\n${columns.reason[row]}`.toLowerCase());
  let [sorted, shown, page] = [ranked, ranked, 0];

  function cell(row, { column, digits }) {
    const td = document.createElement("td");
    const value = columns[column][row];
    td.className = digits ? "number" : column;
    let holder = td;
    if (column === "record" && links[row]) {
      holder = td.appendChild(document.createElement("a"));
      holder.href = links[row];
    } else if (column === "finding") {
      holder = td.appendChild(document.createElement("span"));
      holder.className = `badge ${value}`;
    }
    if (value === null) holder.textContent = "–";
    else if (digits) holder.textContent = value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
    else holder.textContent = column === "finding" ? findings[value] : value;
    if (value === "alert" && column === "finding") {
      holder.textContent += `: ${columns.alerts[row].replaceAll(" ", ", ")}`;
      td.append(" ", Object.assign(document.createElement("small"), { textContent: findings[columns.as_to_af[row]] }));
    }
    return td;
  }

  function turnTo(wanted) {
    page = wanted;
    const first = page * PAGE_ROWS;
    const rows = shown.slice(first, first + PAGE_ROWS).map((row) => {
      const tr = document.createElement("tr");
      tr.append(...headers.map((header) => cell(row, header.dataset)));
      return tr;
    });
    find("tbody").replaceChildren(...rows);
    const [from, to, total] = [first + 1, first + rows.length, shown.length].map((n) => n.toLocaleString("en"));
    find(".range").textContent = rows.length ? `${from} to ${to} of ${total}` : "No recording matches";
    previous.disabled = page === 0;
    next.disabled = first + PAGE_ROWS >= shown.length;
  }

  function filter() {
    const words = search.value.toLowerCase().split(/\s+/);
    const wanted = finding.value;
    shown = sorted.filter((row) =>
      (!wanted || columns.finding[row] === wanted || columns.as_to_af[row] === wanted) && words.every((word) => searchable[row].includes(word)));
    turnTo(0);
  }

  function sortBy(header) {
    const { column, digits } = header.dataset;
    const values = digits ? columns[column] : columns[column].map(naturalKey);
    const current = header.getAttribute("aria-sort");
    const descending = current ? current === "ascending" : Boolean(digits) && column !== "rank";
    const compare = (a, b) => (a < b ? -1 : Number(a > b));
    // What could not be measured comes last in both directions.
    sorted = ranked.filter((row) => values[row] !== null)
      .sort((a, b) => compare(values[a], values[b]) * (descending ? -1 : 1))
      .concat(ranked.filter((row) => values[row] === null));
    for (const other of headers) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", descending ? "descending" : "ascending");
    filter();
  }

  for (const header of headers) header.onclick = () => sortBy(header);
  for (const tile of document.querySelectorAll("[data-finding]")) {
    tile.onclick = () => {
      finding.value = tile.dataset.finding;
      filter();
    };
  }
  search.oninput = finding.onchange = filter;
  previous.onclick = () => turnTo(page - 1);
  next.onclick = () => turnTo(page + 1);
  filter();
}

startRanking(document.querySelector("#ranking"));
