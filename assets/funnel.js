// Move the funnel's band and selection without asking the server. Every number comes from
// app/figures/funnel.py.
(function () {
  const MOST_SVG_POINTS = 4000;
  let webgl;

  function hasWebgl() {
    webgl ??= Boolean(document.createElement("canvas").getContext("webgl"));
    return webgl;
  }

  function marker(points, looks, outside) {
    const changed = { ...points.marker };
    for (const [name, [within, beyond]] of Object.entries(looks)) {
      changed[name] = points.x.map((_, index) => (index < outside ? beyond : within));
    }
    return changed;
  }

  function draw(base, percent, selected, model) {
    if (!base) throw window.dash_clientside.PreventUpdate;
    const band = model.bands[percent.toFixed(1)];
    const name = `${Number(percent.toFixed(1))}% band`;
    const outside = band ? band.outside : 0;
    const points = base.data.find((trace) => trace.meta === "points");
    const type = points.x.length > MOST_SVG_POINTS && hasWebgl() ? "scattergl" : "scatter";
    const changes = {
      band: { name, y: model.unit.map((unit) => model.centre + unit * (band ? band.q : 0)) },
      points: { type, marker: marker(points, model.looks, outside) },
      selection: { type, x: [points.x[selected]], y: [points.y[selected]] },
    };
    const figure = {
      data: base.data.map((trace) => ({ ...trace, ...changes[trace.meta] })),
      layout: structuredClone(base.layout), // Plotly writes a zoom into the layout it is given
    };
    if (!band) return [figure, `${name}: needs more draws`, "", ""];
    const isOutside = selected < outside;
    return [
      figure,
      `${name}: ${outside.toLocaleString("en")} outside`,
      `${isOutside ? "Outside" : "Inside"} the ${name}`,
      isOutside ? "badge outside" : "badge",
    ];
  }

  window.dash_clientside = { ...window.dash_clientside, funnel: { draw } };
})();
