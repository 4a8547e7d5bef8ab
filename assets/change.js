// A button of `widgets.change_button` appends its change to the store that the nearest `data-changes`
// names. The store keeps every change, so that none is lost when two clicks come close together.
document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-change]");
  const store = button?.closest("[data-changes]")?.dataset.changes;
  if (!store) return;
  const reason = button.closest(".overrule")?.querySelector("textarea").value;
  const earlier = window.dash_component_api.getLayout(store).props.data || [];
  window.dash_clientside.set_props(store, { data: [...earlier, { ...JSON.parse(button.dataset.change), reason }] });
});
