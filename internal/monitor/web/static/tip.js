// @ts-check
// Shows a chart's values under the pointer, or where the arrow keys lead.

/** @typedef {{start: string, step: number, labels?: string[], meanOf?: string, series: {name: string, values: (number | null)[]}[]}} Timeline */

const tip = /** @type {HTMLElement} */ (document.getElementById("tip"));

/** @type {{plot: HTMLElement, share: number} | null} share runs from 0 at the left to 1 */
let cursor = null;

/**
 * @param {string} tag
 * @param {...(string | Node)} children
 */
function element(tag, ...children) {
	const e = document.createElement(tag);
	e.append(...children);
	return e;
}

/** @param {HTMLElement} plot */
function timelineOf(plot) {
	const timeline = /** @type {Timeline} */ (JSON.parse(plot.dataset.timeline ?? ""));
	return { ...timeline, last: timeline.series[0].values.length - 1 };
}

/** @param {number | null} value */
function format(value) {
	return value?.toLocaleString("en-US", { maximumFractionDigits: value < 10 ? 1 : 0 }) ?? "no data";
}

/** Draws the tip anew, as is needed when a chart has moved on. */
export function refreshTip() {
	tip.hidden = !cursor?.plot.isConnected;
	if (!cursor || tip.hidden) return;
	const { start, step, labels, meanOf, series, last } = timelineOf(cursor.plot);
	const index = Math.round(cursor.share * last);
	const time = new Date(Date.parse(start) + index * step * 1000);
	const legend = element("p", ...series.map((s) => element("span", `${s.name} `, element("b", format(s.values[index])))));
	legend.className = cursor.plot.closest(".band") ? "legend band" : "legend";
	const when = labels?.[index] ?? (step < 60 ? time.toLocaleTimeString() : time.toLocaleString());
	const content = element("div", meanOf ? `${when}, mean of ${meanOf}` : when, legend);
	if (!content.isEqualNode(tip.firstChild)) tip.replaceChildren(content);

	const box = cursor.plot.getBoundingClientRect();
	const x = box.left + (index / last) * box.width;
	tip.style.left = `${scrollX + x}px`;
	tip.style.top = `${scrollY + box.top}px`;
	tip.style.height = `${box.height}px`;

	// The box goes to the side with more room, and never past the window's edge.
	const gap = 10;
	const width = tip.firstElementChild?.clientWidth ?? 0;
	const wanted = cursor.share > 0.45 ? x - gap - width : x + gap;
	const left = Math.max(Math.min(wanted, document.documentElement.clientWidth - width - gap), gap);
	tip.style.setProperty("--beside", `${left - x}px`);
}

/**
 * Moves the cursor within the chart that holds target, or hides it if none does.
 * @param {EventTarget | null} target
 * @param {(plot: HTMLElement) => number} share
 */
function point(target, share) {
	const plot = target instanceof Element && target.closest(".plot");
	cursor = plot instanceof HTMLElement ? { plot, share: Math.min(Math.max(share(plot), 0), 1) } : null;
	refreshTip();
}

/** @param {PointerEvent} event */
function followPointer(event) {
	point(event.target, (plot) => (event.clientX - plot.getBoundingClientRect().left) / plot.clientWidth);
}

addEventListener("resize", refreshTip);
document.addEventListener("pointermove", followPointer);
document.addEventListener("pointerdown", followPointer);
document.addEventListener("focusin", ({ target }) => point(target, (plot) => (cursor?.plot === plot ? cursor.share : 1)));
document.addEventListener("keydown", (event) => {
	if (event.key === "Escape") point(null, () => 0);
	const steps = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
	if (!steps || !(event.target instanceof Element && event.target.matches(".plot"))) return;
	event.preventDefault();
	point(event.target, (plot) => (cursor?.share ?? 1) + steps / timelineOf(plot).last);
});
