/* Sorting, filtering, drill-down and printing. The page reads without any of it. */
(() => {
  "use strict";
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const PAPER = { width: 330, height: 220 };
  const optionsOf = (box, { width, height }) => chartOptions(JSON.parse(box.dataset.chart), width, height);

  // A chart is drawn when its turbine is opened, since only then does it get a size.
  const sizes = new ResizeObserver((entries) => {
    for (const { target, contentRect } of entries) {
      if (!contentRect.width || !target.closest("details").open) continue;
      const chart = echarts.getInstanceByDom(target) ?? echarts.init(target, null, { renderer: "svg" });
      chart.resize();
      chart.setOption(optionsOf(target, contentRect));
    }
  });
  for (const turbine of all(".turbine")) {
    const watch = () => all(".chart", turbine).forEach((box) => sizes[turbine.open ? "observe" : "unobserve"](box));
    turbine.addEventListener("toggle", watch);
    if (turbine.open) watch();
  }

  // Paper gets still pictures of every chart, which scale to whatever width it has.
  function drawForPaper() {
    for (const box of all(".turbine:is([open], :not(.brief)) .chart:not(.on-screen *)")) {
      if (box.nextElementSibling?.matches(".on-paper")) continue;
      const chart = echarts.init(null, null, { renderer: "svg", ssr: true, ...PAPER });
      chart.setOption(optionsOf(box, PAPER));
      const still = Object.assign(document.createElement("div"), { className: "on-paper" });
      still.innerHTML = chart.renderToSVGString({ cssEmphasis: false });
      chart.dispose();
      box.after(still);
    }
  }
  let openedForPaper = [];
  function setPrinting(printing) {
    if (printing) {
      drawForPaper();
      openedForPaper.push(...all("details:not([open], .brief)"));
    }
    openedForPaper.forEach((details) => (details.open = printing));
    if (!printing) openedForPaper = [];
  }
  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
  matchMedia("print").addEventListener("change", ({ matches }) => setPrinting(matches));

  const collator = new Intl.Collator("en", { numeric: true });
  function sortBy(heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const table = heading.closest("table");
    all("[aria-sort]", table).forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const compare = (a, b) =>
      "key" in a.dataset ? a.dataset.key - b.dataset.key : collator.compare(a.textContent, b.textContent);
    const [body, column] = [table.tBodies[0], heading.cellIndex];
    body.append(...[...body.rows].sort((a, b) => sign * compare(a.cells[column], b.cells[column])));
  }
  for (const heading of all("th[data-sort]")) {
    const button = Object.assign(document.createElement("button"), { type: "button" });
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => sortBy(heading));
  }

  const filters = document.getElementById("filters");
  function filter() {
    const name = filters.elements.turbine.value.trim().toLowerCase();
    const states = filters.elements.state.value;
    for (const item of all("[data-turbine]")) {
      const { turbine, state } = item.dataset;
      item.hidden = !turbine.toLowerCase().includes(name) || !(!states || states.split(" ").includes(state));
    }
    const [shown, total] = [all(".turbine:not([hidden])").length, all(".turbine").length];
    filters.querySelector("output").value = shown < total ? `${shown} of ${total} turbines` : "";
  }
  filters.hidden = false;
  filters.addEventListener("input", filter);
  filters.addEventListener("submit", (event) => event.preventDefault());

  function reveal(hash) {
    const turbine = document.getElementById(hash.slice(1));
    if (!turbine?.matches(".turbine")) return;
    Object.assign(turbine, { hidden: false, open: true });
    turbine.scrollIntoView();
  }
  document.addEventListener("click", ({ target }) => reveal(target.closest("a")?.hash ?? ""));
  addEventListener("hashchange", () => reveal(location.hash));
  reveal(location.hash);
})();
