// The table shows the subgroups that the funnel's filters and lasso leave.
(function () {
  const shared = (window.subfunnel ??= {});
  const grid = () => window.dash_ag_grid.getApiAsync("table");
  let wanted = null;
  let lassoed = null;

  async function refilter() {
    const api = await grid();
    api.setGridOption("isExternalFilterPresent", () => true);
    api.setGridOption("doesExternalFilterPass", (row) => {
      const rank = Number(row.id);
      return (wanted?.[rank] ?? true) && (lassoed?.has(rank) ?? true);
    });
    api.onFilterChanged();
  }

  shared.filterRows = function (flags) {
    const same = wanted?.length === flags.length && flags.every((flag, rank) => flag === wanted[rank]);
    wanted = flags;
    if (!same || lassoed || flags.includes(false)) refilter();
  };

  shared.lassoRows = function (ranks) {
    lassoed = ranks && new Set(ranks);
    const text = ranks ? `${ranks.length.toLocaleString("en")} in the lasso. Double-click the funnel to clear it.` : "";
    window.dash_clientside.set_props("lasso-note", { children: text });
    refilter();
  };

  shared.forgetLasso = () => (lassoed = null);

  // A rank, or null for a subgroup that has no row. It is set as a property, since the table's
  // own methods for selecting fail while it starts.
  shared.showRow = async function (rank) {
    const api = await grid();
    const row = rank !== null && api.getRowNode(String(rank));
    if (row && row.isSelected()) return;
    window.dash_clientside.set_props("table", { selectedRows: rank === null ? [] : { ids: [String(rank)] } });
    if (row && row.rowIndex !== null) api.ensureNodeVisible(row, "middle");
  };
})();
