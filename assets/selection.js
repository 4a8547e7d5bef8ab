// One selected subgroup for the table and for every plot of subgroups. Its ring and its relatives'
// marks lie on top of a plot, so that a click never has thousands of points drawn again.
(function () {
  const NEAR_PIXELS = 6;
  const MOST_NEARBY = 6;
  const MOST_MARKS = 400;
  const shared = (window.subfunnel ??= {});
  const state = { selected: null, row: null, marks: {}, labels: [] };

  const pointsOf = (plot) => plot._fullLayout && plot.data?.find((trace) => trace.meta === "points");
  // Saving a figure draws a copy of it outside any `.figure`.
  const plots = () => [...document.querySelectorAll(".figure .js-plotly-plot")].filter(pointsOf);
  const isMain = (plot) => Boolean(plot.closest("#funnel"));
  const rankAt = (plot, index) => (isMain(plot) ? index : plot.layout.meta.ranks[index]);

  function pixels(plot, x, y) {
    const { xaxis, yaxis } = plot._fullLayout;
    const [left, top] = [xaxis.d2p(x), yaxis.d2p(y)];
    const inside = y !== null && left >= 0 && left <= xaxis._length && top >= 0 && top <= yaxis._length;
    return inside ? [xaxis._offset + left, yaxis._offset + top] : null;
  }

  // The selected subgroup is never lost: beyond the axes its mark lies on their edge.
  function atEdge(plot, x, y) {
    if (y === null || y === undefined) return null;
    const { xaxis, yaxis } = plot._fullLayout;
    return [[xaxis, x], [yaxis, y]].map(([axis, value]) => axis._offset + Math.min(Math.max(axis.d2p(value), 0), axis._length));
  }

  function drawMarks(plot) {
    const points = pointsOf(plot);
    if (!points) return;
    const { built, ...related } = isMain(plot) ? state.marks : {};
    const places = [];
    const selected = (kind, x, y) => places.push([pixels(plot, x, y) ? kind : `${kind} beyond`, atEdge(plot, x, y)]);
    for (const [kind, ranks] of Object.entries({ ...related, ring: [state.selected] })) {
      for (const rank of ranks.filter(Number.isInteger).slice(0, MOST_MARKS)) {
        const index = isMain(plot) ? rank : plot.layout.meta.ranks.indexOf(rank);
        if (index < 0) continue;
        if (kind === "ring") selected(kind, points.x[index], points.y[index]);
        else places.push([kind, pixels(plot, points.x[index], points.y[index])]);
      }
    }
    if (built) selected("built", built.size, built[plot.layout.meta.column]);
    const marks = places.filter(([, at]) => at).map(([kind, [left, top]]) => {
      const mark = Object.assign(document.createElement("span"), { className: `mark ${kind}` });
      Object.assign(mark.style, { left: `${left}px`, top: `${top}px` });
      return mark;
    });
    plot.closest(".figure").querySelector(".marks").replaceChildren(...marks);
  }

  function offerNearby(ranks) {
    const links = ranks.slice(0, MOST_NEARBY).map((rank) => {
      const link = Object.assign(document.createElement("button"), { className: "link", textContent: state.labels[rank] });
      link.dataset.subgroup = rank;
      return link;
    });
    const more = ranks.length > MOST_NEARBY ? ` The nearest ${MOST_NEARBY}; zoom in for the rest:` : "";
    const box = Object.assign(document.createElement("details"), { className: "closes" });
    box.append(Object.assign(document.createElement("summary"), { textContent: `${ranks.length} points overlap here` }), more, ...links);
    document.getElementById("nearby")?.replaceChildren(...(ranks.length > 1 ? [box] : []));
  }

  function select(rank) {
    state.selected = rank;
    plots().forEach(drawMarks);
    window.dash_clientside.set_props("selected", { data: rank });
  }

  function onClick(plot, index) {
    const points = pointsOf(plot);
    if (!Number.isInteger(rankAt(plot, index))) return;
    const [x, y] = pixels(plot, points.x[index], points.y[index]) ?? [];
    const near = [];
    points.x.forEach((own, other) => {
      const at = pixels(plot, own, points.y[other]);
      const distance = at ? Math.hypot(at[0] - x, at[1] - y) : Infinity;
      if (distance <= NEAR_PIXELS && Number.isInteger(rankAt(plot, other))) near.push([distance, rankAt(plot, other)]);
    });
    offerNearby(near.sort((a, b) => a[0] - b[0]).map(([, rank]) => rank));
    select(rankAt(plot, index));
  }

  function announceFunnel() {
    const timer = window.dash_component_api.getLayout("funnel-drawn");
    if (timer && !timer.props.n_intervals) window.dash_clientside.set_props("funnel-drawn", { n_intervals: 1 });
  }

  // Dash announces no new plot, so they are looked for.
  new MutationObserver(() => {
    for (const plot of plots().filter((one) => !one.dataset.linked)) {
      plot.dataset.linked = "true";
      plot.on("plotly_afterplot", () => drawMarks(plot));
      plot.on("plotly_click", (event) => onClick(plot, event.points[0].pointIndex));
      if (isMain(plot)) {
        setTimeout(announceFunnel);
        shared.forgetLasso();
        shared.setHome(plot);
        plot.on("plotly_afterplot", () => shared.setHome(plot));
        plot.on("plotly_selected", (event) => event?.lassoPoints && shared.lassoRows(event.points.filter((one) => one.data.meta === "points").map((one) => one.pointIndex)));
        plot.on("plotly_deselect", () => shared.lassoRows(null));
      }
      drawMarks(plot);
    }
  }).observe(document.body, { childList: true, subtree: true });

  // Anything that names a subgroup's rank is a link to its point.
  document.addEventListener("click", (event) => {
    const link = event.target.closest("[data-subgroup]");
    if (!link) return;
    if (!link.closest("#nearby")) offerNearby([]);
    select(Number(link.dataset.subgroup));
    if (!link.closest(".detail")) window.dash_clientside.set_props("tabs", { value: "funnel" });
  });

  shared.chooseRow = function (rank) {
    offerNearby([]);
    select(rank);
  };

  function show(selected, marks, percent, model) {
    const isNew = state.labels !== model.labels || state.row !== selected;
    Object.assign(state, { selected, row: selected, marks: marks ?? {}, labels: model.labels });
    plots().forEach(drawMarks);
    const isScreened = Number.isInteger(selected);
    if (isNew) shared.showRow(isScreened ? selected : null);
    const band = model.bands[percent.toFixed(1)];
    if (!isScreened) return ["Not in the screened family", "badge built"];
    if (!band) return ["", ""];
    const isOutside = selected < band.outside;
    return [`${isOutside ? "Outside" : "Inside"} the ${Number(percent.toFixed(1))}% band`, isOutside ? "badge outside" : "badge"];
  }

  window.dash_clientside = { ...window.dash_clientside, selection: { show } };
})();
