// The set-up page's work in the browser: display names as they are typed, and the set-up's place in
// the browser's history, so that Back and a reload find it, while a link opens a fresh one.
(function () {
  function name(texts, names) {
    const { inputs_list: inputs, triggered } = window.dash_clientside.callback_context;
    const changed = { ...names };
    const typed = new Set(triggered.map((one) => one.prop_id));
    inputs[0].forEach(({ id }, at) => {
      if (!typed.has(`${JSON.stringify(id)}.value`)) return;
      if (texts[at].trim()) changed[id["display-name"]] = texts[at].trim();
      else delete changed[id["display-name"]];
    });
    return JSON.stringify(changed) === JSON.stringify(names) ? window.dash_clientside.no_update : changed;
  }

  function keep(setup, path) {
    if (window.location.pathname === path) window.history.replaceState({ ...window.history.state, setup }, "");
  }

  function kept() {
    return [window.history.state?.setup ?? null, window.location.pathname];
  }

  window.dash_clientside = { ...window.dash_clientside, setup: { name, keep, kept } };
})();
