"use strict";
const cards = [...document.querySelectorAll(".card")];
let chosen = null;

function show() {
  const side = document.querySelector("input[name=side]:checked").value;
  const [before, lit] = ["before", side].map((key) => new Set(chosen ? chosen.dataset[key].split(" ") : []));
  document.getElementById("drawing").classList.toggle("chosen", chosen !== null);
  document.getElementById("hint").hidden = chosen !== null;
  for (const card of cards) {
    const node = document.getElementById(card.dataset.node);
    card.hidden = card !== chosen;
    node.classList.toggle("self", card === chosen);
    node.classList.toggle("lit", card === chosen || lit.has(node.id));
    node.classList.toggle("gained", lit.has(node.id) && !before.has(node.id));
  }
}

for (const card of cards) {
  const node = document.getElementById(card.dataset.node);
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
