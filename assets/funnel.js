// Move the funnel's band and filter its points without asking the server. Every number comes
// from subfunnel/plots/funnel.py.
(function () {
  const MOST_SVG_POINTS = 4000;
  const FADED = 0.07;
  const LARGE_TYPE = 1.3;
  const shared = (window.subfunnel ??= {});
  let webgl;
  let home;

  // "Reset axes" returns to the ranges of Plotly's first drawing, which may have been the empty
  // placeholder or another view. There is no public way to set them.
  shared.setHome = function (plot) {
    for (const name of ["xaxis", "yaxis"]) {
      const axis = plot._fullLayout[name];
      [axis._rangeInitial0, axis._rangeInitial1] = home[name].range;
    }
  };

  function hasWebgl() {
    webgl ??= Boolean(document.createElement("canvas").getContext("webgl"));
    return webgl;
  }

  // Which subgroups are drawn at all, and which of those are wanted.
  function filter(model, search, highlight, depth, size) {
    const words = (search ?? "").toLowerCase().split(/\s+/).filter(Boolean);
    const levels = highlight && new Set(highlight.split(" ").map(Number));
    const drawn = model.levels.map((own, rank) => own.length <= depth && !(model.patients[rank] < size));
    const wanted = drawn.map((isDrawn, rank) => {
      if (!isDrawn || (levels && !model.levels[rank].some((level) => levels.has(level)))) return false;
      const text = words.length ? `${model.labels[rank]} ${model.aliases[rank] ?? ""}`.toLowerCase() : "";
      return words.every((word) => text.includes(word));
    });
    return { drawn, wanted };
  }

  function marker(points, looks, outside, wanted) {
    const changed = { ...points.marker };
    for (const [name, [within, beyond]] of Object.entries(looks)) {
      changed[name] = points.x.map((_, rank) => (rank < outside ? beyond : within));
    }
    changed.opacity = changed.opacity.map((value, rank) => (wanted[rank] ? value : FADED));
    return changed;
  }

  function enlarge(part) {
    for (const [key, value] of Object.entries(part)) {
      if (key === "font" && value.size) value.size *= LARGE_TYPE;
      else if (value && typeof value === "object") enlarge(value);
    }
  }

  function draw(base, presenting, percent, search, highlight, depth, size, model) {
    if (document.body.classList.contains("presenting") !== Boolean(presenting)) {
      document.body.classList.toggle("presenting");
      shared.fit();
    }
    if (!base) throw window.dash_clientside.PreventUpdate;
    const hasBand = base.data.some((trace) => trace.meta === "outside");
    const band = hasBand && model.bands[percent.toFixed(1)];
    const name = `${Number(percent.toFixed(1))}% band`;
    const points = base.data.find((trace) => trace.meta === "points");
    const { drawn, wanted } = filter(model, search, highlight, Number(depth), Number(size));
    const shown = (effect) => (model.factor === null ? Math.exp(effect) : effect * model.factor);
    const changes = {
      band: { name, y: model.unit.map((unit) => shown(model.centre + unit * (band ? band.q : 0))) },
      points: {
        type: points.x.length > MOST_SVG_POINTS && hasWebgl() ? "scattergl" : "scatter",
        y: points.y.map((y, rank) => (drawn[rank] ? y : null)),
        marker: marker(points, base.layout.meta.looks, band ? band.outside : 0, wanted),
      },
    };
    home = base.layout;
    const layout = structuredClone(base.layout); // Plotly writes a zoom into the layout it is given
    if (presenting) enlarge(layout);
    shared.filterRows(wanted);
    const count = wanted.filter(Boolean).length;
    const state = band ? `${band.outside.toLocaleString("en")} outside` : hasBand ? "needs more draws" : "not shown";
    return [
      { data: base.data.map((trace) => ({ ...trace, ...changes[trace.meta] })), layout },
      `${name}: ${state}`,
      count < wanted.length ? `Showing ${count.toLocaleString("en")} of ${wanted.length.toLocaleString("en")} subgroups; the bands allow for all.` : "",
    ];
  }

  window.dash_clientside = { ...window.dash_clientside, funnel: { draw } };
})();
