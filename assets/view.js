// Keep the view in the address, which app/shell/view_state.py reads, fit the funnel to the first
// screen, and save figures as files.
(function () {
  let waiting;

  function keep(...values) {
    const inputs = window.dash_clientside.callback_context.inputs_list;
    const pairs = inputs.map((input, at) => [input.id, values[at]]);
    const query = new URLSearchParams(pairs.filter(([, value]) => value || value === 0));
    const path = window.location.pathname;
    clearTimeout(waiting); // browsers limit how often an address may change
    waiting = setTimeout(() => {
      if (window.location.pathname === path) window.history.replaceState(window.history.state, "", `?${query}`);
    }, 250);
  }

  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-image]");
    const plot = button?.closest(".figure").querySelector(".js-plotly-plot");
    if (!plot) return;
    const { width, height } = plot._fullLayout;
    const format = button.dataset.image;
    // WebGL points would be pixels inside an SVG file.
    const data = plot.data.map((trace) => (trace.type === "scattergl" ? { ...trace, type: "scatter" } : trace));
    const settings = { format, width, height, scale: format === "png" ? 2 : 1, filename: plot.parentElement.id };
    window.Plotly.downloadImage({ data, layout: plot.layout }, settings);
  });

  // The summary's height depends on its warnings. The style sheet gives the funnel what is left.
  let summary;
  const resized = new ResizeObserver(() => {
    const funnel = document.querySelector(".card.funnel");
    funnel?.style.setProperty("--above", `${funnel.getBoundingClientRect().top + window.scrollY}px`);
  });
  new MutationObserver(() => {
    if (summary?.isConnected || !document.querySelector(".card.funnel")) return;
    resized.disconnect();
    resized.observe((summary = document.querySelector(".summary")));
  }).observe(document.documentElement, { childList: true, subtree: true });

  window.dash_clientside = { ...window.dash_clientside, view: { keep } };
})();
