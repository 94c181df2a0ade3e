// @ts-check
// The controls of a network's census, and the refreshing of a node's page.

import { choose, follow, showContact, view } from "./live.js";

const table = document.getElementById("table");
if (table) controlCensus(table);
else follow("node", () => 5, showContact);

/** @param {HTMLElement} table */
function controlCensus(table) {
	const refreshCensus = follow("census", () => 5, showContact);
	const refreshNodes = follow("nodes", () => 15);
	/** The name of the control that made the browser's latest history entry. */
	let lastControl = "";

	/**
	 * Each choice is a step that Back undoes. Typing a search is one step.
	 * @param {string} name
	 * @param {string} value
	 */
	function step(name, value) {
		if (name !== "search" || lastControl !== name) history.pushState(null, "", location.href);
		lastControl = name;
		choose(name === "span" ? { span: value } : { after: "", page: "", [name]: value });
		return name === "span" ? refreshCensus() : refreshNodes();
	}

	document.addEventListener("input", ({ target }) => {
		if (target instanceof HTMLInputElement || target instanceof HTMLSelectElement) step(target.name, target.value);
	});

	// A button narrows the table to a group, widens it again or turns its page.
	document.addEventListener("click", async ({ target }) => {
		if (!(target instanceof HTMLButtonElement)) return;
		const isInTable = table.contains(target);
		await step(target.name, target.value);
		if (!isInTable) table.scrollIntoView();
	});

	addEventListener("popstate", () => {
		const restored = Object.fromEntries(new URLSearchParams(location.search));
		choose({ ...Object.fromEntries([...view.keys()].map((name) => [name, ""])), ...restored });
		lastControl = "";
		showChoices();
		refreshCensus();
		refreshNodes();
	});

	function showChoices() {
		for (const control of /** @type {NodeListOf<HTMLInputElement>} */ (document.querySelectorAll("input, select"))) {
			const value = view.get(control.name) ?? "";
			if (control.type === "radio") control.checked = value ? control.value === value : control.hasAttribute("data-default");
			else control.value = value;
		}
	}

	// A shared link to some of the nodes opens at them.
	if ([...view.keys()].some((name) => name !== "network" && name !== "span")) table.scrollIntoView();
}
