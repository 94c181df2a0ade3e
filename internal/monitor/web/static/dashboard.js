// @ts-check
// The controls of the first page.

import { choose, follow, showContact, view } from "./live.js";

follow("live", () => 1, showContact);
follow("bands", () => 5);
const refreshLinks = follow("links", () => 3);
const refreshHistory = follow("history", () => (/[dy]$/.test(view.get("span") ?? "") ? 60 : 5));

document.addEventListener("input", ({ target }) => {
	if (!(target instanceof HTMLInputElement || target instanceof HTMLSelectElement)) return;
	choose({ [target.name]: target.value });
	(target.name === "filter" ? refreshLinks : refreshHistory)();
});

document.addEventListener("click", ({ target }) => {
	if (!(target instanceof HTMLButtonElement)) return;
	const heading = /** @type {HTMLElement} */ (target.parentElement);
	// Numbers start with the largest, and a second click turns the order round.
	const descending = heading.ariaSort ? heading.ariaSort === "ascending" : heading.matches(".number");
	choose({ sort: target.value, order: descending ? "descending" : "" });
	refreshLinks();
});
