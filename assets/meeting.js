// Tell the parts of app/shell/watching.py when they are on screen, keep an unrecorded decision
// or note, and pass on what is chosen for a forest and for a second trial.
(function () {
  const onScreen = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      if (target.isConnected) window.dash_clientside.set_props(target.dataset.watched, { disabled: !isIntersecting });
      else onScreen.unobserve(target);
    }
  });
  const resized = new ResizeObserver((entries) => {
    for (const { target, contentRect } of entries) {
      if (!target.isConnected) resized.unobserve(target);
      if (!contentRect.width) continue;
      const width = Math.max(Number(target.dataset.least), 20 * Math.floor(contentRect.width / 20));
      const before = window.dash_component_api.getLayout(target.dataset.width)?.props.data;
      if (width !== before) window.dash_clientside.set_props(target.dataset.width, { data: width });
    }
  });
  const known = new WeakSet();
  new MutationObserver(() => {
    for (const part of document.querySelectorAll("[data-watched], [data-width]")) {
      if (!known.has(part)) (part.dataset.watched ? onScreen : resized).observe(part);
      known.add(part);
    }
  }).observe(document.body, { childList: true, subtree: true });

  // Each subgroup's draft of a decision or a note stays in this tab until it is recorded: through a
  // look at another subgroup, a reload and a new sign-in. `values` are the answers, and last the text.
  const shown = {};

  const keepDrafts = (kind) => (subject, recorded, ...rest) => {
    const { callback_context: context, no_update: unchanged } = window.dash_clientside;
    const [values, analysis] = [rest.slice(0, -1), rest.at(-1)];
    const keyOf = (expression) => `${kind} ${analysis} ${expression}`;
    const changed = context.triggered.map((one) => one.prop_id);
    const isRecorded = recorded && changed.includes(`${kind}-recorded.data`);
    if (isRecorded) {
      // What was typed while the server was answering has not been recorded.
      const key = keyOf(recorded.expression);
      if (sessionStorage.getItem(key) === JSON.stringify(recorded.values)) sessionStorage.removeItem(key);
    }
    const isTyping = shown[kind] === keyOf(subject) && changed.length && !isRecorded && !changed.includes(`${kind}-subject.data`);
    shown[kind] = keyOf(subject);
    if (isTyping) {
      sessionStorage.setItem(shown[kind], JSON.stringify(values));
      return values.map(() => unchanged);
    }
    return JSON.parse(sessionStorage.getItem(shown[kind])) ?? values.map((_, at) => (at < values.length - 1 ? null : ""));
  };

  // A button that names a subgroup opens its assessment.
  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-assess]");
    if (button) window.dash_clientside.set_props("decision-subject", { data: button.dataset.assess });
  });

  // As assets/change.js does for a button: a field with `data-edit` adds its text as a change, and
  // an item that is dropped on another goes before it, or after it if it came from above.
  function add(element, change) {
    const store = element.closest("[data-changes]").dataset.changes;
    const earlier = window.dash_component_api.getLayout(store).props.data || [];
    window.dash_clientside.set_props(store, { data: [...earlier, change] });
  }

  document.addEventListener("change", ({ target }) => {
    if (target.dataset.edit) add(target, { ...JSON.parse(target.dataset.edit), text: target.value });
  });

  function plan(added, _, shrunken, region, __, values, earlier) {
    // Dash learns of a field's text a moment after Enter may have been pressed.
    const [typed, pool] = ["forest-typed", "forest-pool-name"].map((id) => document.getElementById(id).value);
    const { callback_context: context, no_update: unchanged } = window.dash_clientside;
    const change = {
      "forest-add": added && JSON.parse(added),
      "forest-typed": typed.trim() && { add: typed.trim(), typed: true },
      "forest-shrunken": { shrunken },
      "forest-region": { region },
      "forest-pool": { pool, values },
    }[context.triggered_id];
    return change ? [[...earlier, change], null] : [unchanged, unchanged];
  }

  let dragged = null;
  const itemOf = (event) => event.target.closest?.("[data-item]");
  document.addEventListener("dragstart", (event) => {
    dragged = event.target.matches?.(".grip") ? itemOf(event) : null;
    if (dragged) event.dataTransfer.setDragImage(dragged, 0, 0);
  });
  document.addEventListener("dragend", () => (dragged = null));
  document.addEventListener("dragover", (event) => dragged && itemOf(event) && event.preventDefault());
  document.addEventListener("drop", (event) => {
    const target = dragged && itemOf(event);
    if (!target) return;
    event.preventDefault();
    const before = target.offsetTop > dragged.offsetTop ? target.nextElementSibling : target;
    add(target, { move: dragged.dataset.item, before: before?.dataset.item ?? null });
  });

  // The form that matches a second trial's columns, as the options of the test. "Run" reads it
  // too, since a field that was left by that very click may not have reached the store yet.
  function match(_, where, clicks, shown) {
    const { callback_context: context, no_update: unchanged } = window.dash_clientside;
    const matching = { second_columns: {}, second_values: {}, second_factors: {}, second_where: where || null };
    const fields = context.inputs_list[0];
    for (const { id, value } of fields) {
      const [option, column, own] = JSON.parse(id.match);
      // A column that still has its own name, and values that still stand for themselves, say nothing.
      if (option === "second_values") {
        if (value?.length) (matching[option][column] ??= {})[own] = value;
      } else if (value && value !== own) matching[option][column] = value;
    }
    for (const [column, pairs] of Object.entries(matching.second_values)) {
      if (Object.entries(pairs).every(([own, values]) => values.length === 1 && values[0] === own)) delete matching.second_values[column];
    }
    const form = fields.length && shown ? { second: shown.second, matching } : null;
    const isAsked = clicks && context.triggered.some((one) => one.prop_id === "second-run.n_clicks");
    return [form ?? unchanged, isAsked ? { clicks, form } : unchanged];
  }

  // A draft is not for the next person at this computer.
  document.addEventListener("submit", (event) => event.target.action.endsWith("/sign-out") && sessionStorage.clear());

  window.dash_clientside = { ...window.dash_clientside, meeting: { draft: keepDrafts("decision"), noteDraft: keepDrafts("note"), plan, match } };
})();
