"use strict";

function saveSvg(figure) {
  const text = new XMLSerializer().serializeToString(figure.querySelector("svg"));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
  link.download = figure.dataset.name + ".svg";
  link.click();
}

// The browser writes the PDF: the figure is printed alone, on a page of its own size.
function savePdf(figure) {
  const alone = document.createElement("div");
  alone.id = "alone";
  alone.append(figure.querySelector("svg").cloneNode(true));
  document.body.prepend(alone);
  addEventListener("afterprint", () => alone.remove(), { once: true });
  print();
}

function sortBy(head) {
  const body = head.closest("table").tBodies[0];
  const sign = (head.dataset.sign = head.dataset.sign === "1" ? "-1" : "1");
  const cell = (row) => row.cells[head.cellIndex];
  const value = (row) => Number(cell(row).dataset.value);
  const names = new Intl.Collator(undefined, { numeric: true });
  const order = (a, b) =>
    body.rows[0].cells[head.cellIndex].tagName === "TH"
      ? sign * names.compare(cell(a).textContent, cell(b).textContent)
      : isNaN(value(a)) - isNaN(value(b)) || sign * (value(a) - value(b)) || 0;
  body.append(...[...body.rows].sort(order));
}

addEventListener("click", ({ target }) => {
  if (target.dataset.save) (target.dataset.save === "svg" ? saveSvg : savePdf)(target.closest("figure"));
  const head = target.closest(".sortable thead th");
  if (head) sortBy(head);
  const link = target.closest("a[href^='#']");
  if (link) document.querySelector(link.hash + " > details").open = true;
});

addEventListener("input", ({ target }) => {
  const wanted = target.value.toLowerCase();
  for (const row of target.closest(".compared").querySelectorAll("tbody tr")) {
    row.hidden = !row.textContent.toLowerCase().includes(wanted);
  }
});

async function follow(live, shown) {
  const lost = document.getElementById("lost");
  try {
    const reply = await fetch("live", { cache: "no-store" });
    const text = await reply.text();
    lost.hidden = reply.ok;
    if (reply.ok && text !== shown) live.innerHTML = shown = text;
  } catch {
    lost.hidden = false;
  }
  setTimeout(follow, 1000, live, shown);
}

if (document.getElementById("live")) follow(document.getElementById("live"));
