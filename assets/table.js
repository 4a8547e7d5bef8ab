// The table shows the subgroups that the funnel's filters and lasso leave, and marks the chosen one.
(function () {
  const BY_HAND = ["rowClicked", "spaceKey"];
  const shared = (window.subfunnel ??= {});
  const grid = () => window.dash_ag_grid.getApiAsync("table");
  let wanted = null;
  let lassoed = null;
  let chosen = null;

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

  // The selection is set as a property, since the table's own methods for it fail while it starts.
  function markChosen(api) {
    const id = chosen === null ? undefined : String(chosen);
    if (api.isDestroyed() || api.getSelectedNodes()[0]?.id === id) return;
    window.dash_clientside.set_props("table", { selectedRows: id ? { ids: [id] } : [] });
    const row = id && api.getRowNode(id);
    if (row && row.rowIndex !== null) api.ensureNodeVisible(row, "middle");
  }

  // A rank, or null for a subgroup that has no row. Calls may resume in any order; the latest counts.
  shared.showRow = async function (rank) {
    chosen = rank;
    markChosen(await grid());
  };

  // Only a person chooses. Any other change may be a late one, and is put right.
  function followSelection({ api, source, selectedNodes }) {
    if (!BY_HAND.includes(source) || !selectedNodes.length) return markChosen(api);
    chosen = Number(selectedNodes[0].id);
    shared.chooseRow(chosen);
  }

  function chooseOnEnter({ api, event, node }) {
    if (event.key !== "Enter") return;
    shared.chooseRow((chosen = Number(node.id)));
    markChosen(api);
  }

  window.dashAgGridFunctions = { ...window.dashAgGridFunctions, followSelection, chooseOnEnter };
})();
