"use strict";
const cards = [...document.querySelectorAll(".card")];
const nodes = [...document.querySelectorAll("#drawing .node")];
let chosen = null;

function show() {
  const side = document.querySelector("input[name=side]:checked").value;
  const [before, lit] = ["before", side].map((key) => new Set(chosen ? chosen.dataset[key].split(" ") : []));
  document.getElementById("drawing").classList.toggle("chosen", chosen !== null);
  document.getElementById("hint").hidden = chosen !== null;
  cards.forEach((card) => (card.hidden = card !== chosen));
  for (const node of nodes) {
    const key = node.dataset.node;
    const self = chosen !== null && key === chosen.dataset.node;
    node.classList.toggle("self", self);
    node.classList.toggle("lit", self || lit.has(key));
    node.classList.toggle("gained", lit.has(key) && !before.has(key));
  }
}

for (const node of nodes) {
  const card = cards.find((each) => each.dataset.node === node.dataset.node);
  const choose = () => {
    chosen = chosen === card ? null : card;
    show();
  };
  node.querySelector("title").textContent = card.dataset.name;
  node.setAttribute("tabindex", "0");
  node.setAttribute("role", "button");
  node.addEventListener("click", choose);
  node.addEventListener("keydown", (event) => event.key === "Enter" && choose());
}
document.querySelectorAll("input[name=side]").forEach((input) => input.addEventListener("change", show));
addEventListener("beforeprint", () => document.querySelectorAll("details.more").forEach((each) => (each.open = true)));
