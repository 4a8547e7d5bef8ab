// Keep the view in the address, which app/shell/view_state.py reads, close what lies on top of the
// page, and save figures as files.
(function () {
  const PLACE = ["tabs", "check"];
  const { history, location } = window;
  const set = (id, properties) => window.dash_clientside.set_props(id, properties);
  let waiting;
  let write;

  function flush() {
    clearTimeout(waiting);
    write?.();
    write = null;
  }

  // Another section or question is a step in the browser's history. Nothing else is.
  function keep(...values) {
    const { inputs_list: inputs, triggered } = window.dash_clientside.callback_context;
    const view = Object.fromEntries(inputs.map((input, at) => [input.id, values[at]]));
    const place = PLACE.map((id) => view[id]);
    const query = `?${new URLSearchParams(Object.entries(view).filter(([, value]) => value || value === 0))}`;
    const path = location.pathname;
    if (!triggered.length || !history.state?.place) return history.replaceState({ place }, "");
    if (String(place) !== String(history.state.place)) {
      flush();
      history.pushState({ place }, "", query);
      return window.scrollTo(0, 0);
    }
    clearTimeout(waiting); // browsers limit how often an address may change
    write = () => location.pathname === path && history.replaceState({ place }, "", query);
    waiting = setTimeout(flush, 250);
  }

  window.addEventListener("popstate", ({ state }) => {
    write = null;
    if (!state?.place || !document.getElementById("tabs")) return;
    PLACE.forEach((id, at) => set(id, { value: state.place[at] }));
  });

  // Escape closes what has the class `closes`, and otherwise ends a presentation. A list of choices
  // that is open takes the key for itself.
  document.addEventListener("keydown", (event) => {
    if (event.key !== "Escape" || event.target.closest("[data-expanded], dialog, [role=dialog]")) return;
    const open = [...document.querySelectorAll("details.closes[open]")];
    for (const details of open) {
      details.open = false;
      if (details.contains(event.target)) details.querySelector("summary").focus();
    }
    if (!open.length && document.querySelector("#presenting:checked")) set("presenting", { checked: false });
  }, true);

  document.addEventListener("pointerdown", (event) => {
    const menu = document.querySelector("details.finder[open]");
    if (menu && !event.target.closest(".finder, [data-portal]")) menu.open = false;
  });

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

  window.dash_clientside = { ...window.dash_clientside, view: { keep } };
})();
