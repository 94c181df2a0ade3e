// @ts-check
// Searches a report's table of nodes, which is all in the page.

document.addEventListener("input", ({ target }) => {
	if (!(target instanceof HTMLInputElement)) return;
	const wanted = target.value.toLowerCase();
	for (const row of target.closest("section")?.querySelectorAll("tbody tr") ?? []) {
		row.toggleAttribute("hidden", !row.textContent?.toLowerCase().includes(wanted));
	}
});
