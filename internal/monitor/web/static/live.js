// @ts-check
// Keeps a page current. The server draws it: this script fetches its parts
// again, and holds the reader's choices in the address bar.

import { refreshTip } from "./tip.js";

/** The reader's choices. */
export const view = new URLSearchParams(location.search);
const status = /** @type {HTMLElement} */ (document.getElementById("status"));
const lost = /** @type {HTMLElement} */ (document.getElementById("lost"));
let lastHeard = new Date();

/**
 * Makes node look like fresh. Whatever is the same stays in place, and with it
 * the focus, the selection, the scroll position and what the reader has opened.
 * @param {ChildNode} node
 * @param {ChildNode} fresh
 */
function morph(node, fresh) {
	if (node.isEqualNode(fresh)) return;
	if (!(node instanceof Element && fresh instanceof Element) || node.tagName !== fresh.tagName) {
		node.replaceWith(fresh);
		return;
	}
	for (const name of node.getAttributeNames()) {
		if (!fresh.hasAttribute(name) && name !== "open") node.removeAttribute(name);
	}
	for (const { name, value } of fresh.attributes) {
		if (node.getAttribute(name) !== value) node.setAttribute(name, value);
	}
	const had = [...node.childNodes];
	const wanted = [...fresh.childNodes];
	wanted.forEach((child, i) => (had[i] ? morph(had[i], child) : node.append(child)));
	had.slice(wanted.length).forEach((child) => child.remove());
}

/** @param {boolean} reached */
export function showContact(reached) {
	if (reached) lastHeard = new Date();
	if (lost.hidden === reached) return;
	lost.hidden = reached;
	lost.textContent = `Lost the server. These figures are from ${lastHeard.toLocaleString()}. Trying again…`;
	status.textContent = reached ? "Live" : "Offline";
	document.body.classList.toggle("lost", !reached);
	if (reached) document.dispatchEvent(new Event("reconnected"));
}

/**
 * Fetches a part of the page again and again, while the page is visible.
 * @param {string} part
 * @param {() => number} seconds the wait between two fetches
 * @param {(reached: boolean) => void} [report]
 * @returns {() => Promise<void>} fetches it now
 */
export function follow(part, seconds, report) {
	let timer = setTimeout(refresh, seconds() * 1000);
	let latest = 0;
	document.addEventListener("visibilitychange", refresh);
	if (!report) document.addEventListener("reconnected", refresh);
	return refresh;

	async function refresh() {
		clearTimeout(timer);
		if (document.hidden) return;
		const mine = ++latest;
		const response = await fetch(`dashboard/${part}?${view}`, { signal: AbortSignal.timeout(8000) }).catch(() => null);
		const layout = response?.headers.get("Horizond-Layout");
		if (layout && layout !== document.body.dataset.layout) return location.reload(); // the server has other cards now
		const html = response?.ok ? await response.text().catch(() => null) : null;
		if (mine !== latest) return; // the reader has chosen something else since
		timer = setTimeout(refresh, seconds() * 1000);
		report?.(html !== null);
		for (const fresh of [...new DOMParser().parseFromString(html ?? "", "text/html").body.children]) {
			const shown = document.getElementById(fresh.id);
			if (shown) morph(shown, fresh);
		}
		refreshTip();
	}
}

/** @param {Record<string, string>} choices */
export function choose(choices) {
	for (const [name, value] of Object.entries(choices)) {
		if (value) view.set(name, value);
		else view.delete(name);
	}
	history.replaceState(null, "", `?${view}`);
}
