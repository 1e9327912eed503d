// What a published page has only with a script: its print button, and under percid serve its workbench.
"use strict";

const printButton = document.getElementById("print");
printButton.hidden = false;
printButton.addEventListener("click", () => print());

if (location.protocol.startsWith("http")) {
  fetch("/workbench/static/workbench.css", { method: "HEAD" }).then((reply) => {
    if (!reply.ok) return;
    const link = (text, stock = "") =>
      Object.assign(document.createElement("a"), { textContent: text, href: `/workbench/${encodeURIComponent(stock)}` });
    document.querySelector("header nav").append(link("Workbench", document.body.dataset.stock));
    for (const card of document.querySelectorAll("section[data-stock]")) {
      card.querySelector(":scope > .blocks > .links:last-child").append(link("Ask what if", card.dataset.stock));
    }
  });
}
