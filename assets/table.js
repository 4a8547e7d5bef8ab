// Search the table, and keep its selected row and the funnel's selected point the same.
(function () {
  const grid = () => window.dash_ag_grid.getApiAsync("table");

  async function search(text) {
    (await grid()).setGridOption("quickFilterText", text);
  }

  async function showRow(index) {
    const api = await grid();
    const row = api.getRowNode(String(index));
    if (row.rowIndex === null) {
      api.setGridOption("quickFilterText", "");
      window.dash_clientside.set_props("search", { value: "" });
    }
    row.setSelected(true, true);
    api.ensureNodeVisible(row, "middle");
  }

  function select(click, rows, selected) {
    const { callback_context: context, no_update: unchanged } = window.dash_clientside;
    let index;
    if (click && context.triggered.some((input) => input.prop_id === "funnel.clickData")) {
      // Only the subgroups' own trace answers clicks, and its points are in the result's order.
      index = click.points[0].pointIndex;
      showRow(index);
      // Dash reports no click that equals the one before, even if a row was chosen in between.
      window.dash_clientside.set_props("funnel", { clickData: null });
    } else if (rows?.length && context.triggered.some((input) => input.prop_id === "table.selectedRows")) {
      index = Number(rows[0].id);
    }
    return index === undefined || index === selected ? unchanged : index;
  }

  // Anything that names a subgroup's rank is a link to its point.
  document.addEventListener("click", (event) => {
    const link = event.target.closest("[data-subgroup]");
    if (!link) return;
    const index = Number(link.dataset.subgroup);
    showRow(index);
    window.dash_clientside.set_props("selected", { data: index });
    document.querySelector(".funnel").scrollIntoView({ block: "center" });
  });

  window.dash_clientside = { ...window.dash_clientside, table: { search, select } };
})();
