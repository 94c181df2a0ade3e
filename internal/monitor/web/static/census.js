// @ts-check
// The controls of a network's census.

import { choose, follow, showContact } from "./live.js";

const refreshCensus = follow("census", () => 5, showContact);
const refreshNodes = follow("nodes", () => 15);

document.addEventListener("input", ({ target }) => {
	if (!(target instanceof HTMLInputElement || target instanceof HTMLSelectElement)) return;
	if (target.name === "span") {
		choose({ span: target.value });
		refreshCensus();
	} else {
		choose({ after: "", [target.name]: target.value });
		refreshNodes();
	}
});

// A button narrows the table to a group, widens it again or turns its page.
document.addEventListener("click", ({ target }) => {
	if (!(target instanceof HTMLButtonElement)) return;
	choose({ after: "", [target.name]: target.value });
	refreshNodes();
	document.getElementById("table")?.scrollIntoView({ block: "nearest" });
});
