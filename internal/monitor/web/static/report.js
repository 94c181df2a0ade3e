// @ts-check
// Searches and pages a report's tables of nodes, whose data are all in the page.

/** @typedef {Record<string, string>} ReportedNode */

const nodeFields = ["addr", "state", "agent", "chain", "country", "as", "day", "month", "seen", "code", "version"];
const nodesPerPage = 50;

/**
 * Searches as the server does: a whole address, and a country's code or name, match nothing longer.
 * @param {ReportedNode[]} nodes
 * @param {string} text
 */
function searchNodes(nodes, text) {
	const wanted = text.trim().toLowerCase();
	/** @type {(test: (value: string) => boolean, ...fields: string[]) => ReportedNode[]} */
	const where = (test, ...fields) => nodes.filter((node) => fields.some((field) => test(node[field].toLowerCase())));
	if (!wanted) return nodes;
	if (/^[a-z]{2}$/.test(wanted)) return where((value) => value.split(" ")[0] === wanted, "code", "version");
	const whole = where((value) => value === wanted || value.replace(/^\[|\]?:\d+$/g, "") === wanted, "key", "addr", "country");
	return whole.length > 0 ? whole : where((value) => value.includes(wanted), "key", "addr", "agent", "version", "chain", "country", "as");
}

for (const card of document.querySelectorAll(".nodes")) {
	/** @type {(selector: string) => HTMLInputElement & HTMLTemplateElement} */
	const part = (selector) => /** @type {never} */ (card.querySelector(selector));
	/** @type {{keys: string[], texts: string[], rows: number[][]}} */
	const { keys, texts, rows } = JSON.parse(part("script").textContent ?? "");
	/** @type {ReportedNode[]} */
	const nodes = rows.map((row, i) => Object.fromEntries([["key", keys[i]], ...row.map((text, j) => [nodeFields[j], texts[text]])]));
	let matches = nodes;
	let first = 0;

	/** @param {ReportedNode} node */
	const rowOf = (node) => {
		const row = /** @type {DocumentFragment} */ (part("template").content.cloneNode(true));
		for (const cell of /** @type {NodeListOf<HTMLElement>} */ (row.querySelectorAll("[data-field]"))) {
			cell.title = cell.textContent = node[cell.dataset.field ?? ""];
		}
		row.querySelector(".tag")?.classList.add(node.state);
		return row;
	};
	const show = () => {
		const page = matches.slice(first, first + nodesPerPage);
		const [from, to, all] = [first + 1, first + page.length, matches.length].map((n) => n.toLocaleString("en-US"));
		part("tbody").replaceChildren(...page.map(rowOf));
		part("output").textContent = page.length > 0 ? `${from} to ${to} of ${all}` : "No node matches.";
		part(".previous").disabled = first === 0;
		part(".next").disabled = first + nodesPerPage >= matches.length;
	};
	card.addEventListener("input", () => {
		const state = part("select").value;
		matches = searchNodes(nodes, part("[type=search]").value).filter((node) => !state || node.state === state);
		first = 0;
		show();
	});
	card.addEventListener("click", ({ target }) => {
		if (!(target instanceof HTMLButtonElement)) return;
		first += target.matches(".next") ? nodesPerPage : -nodesPerPage;
		show();
	});
	show();
}
