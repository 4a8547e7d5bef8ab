// The set-up page's draft. Every action of the user's becomes an edit (app/features/setup/edits.py),
// which is saved in the browser at once. The server applies the edits to the draft, and its answer
// is shown only if no further edit was made meanwhile, so it never overwrites what is being typed.
(function () {
  const TYPING_PAUSE_MS = 300;
  const root = JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;
  const PREFIX = `setup ${root} `;
  const set = (id, properties) => window.dash_clientside.set_props(id, properties);
  const propertiesOf = (id) => orNull(() => window.dash_component_api.getLayout(id).props);
  const isSame = (a, b) => JSON.stringify(a ?? null) === JSON.stringify(b ?? null);
  let page = null;
  let serial = 0;
  let pause;

  const keyOf = (trial, analysis) => `${PREFIX}${trial} ${analysis ?? ""} ${page.start.format}`;
  const request = () => ({ serial, draft: page.draft, edits: [...page.edits] });

  // Dash throws for a component that is not on the page. A browser may refuse storage, in which
  // case the page works but a reload starts afresh.
  function orNull(action) {
    try {
      return action();
    } catch {
      return null;
    }
  }

  function save() {
    const { key, draft, edits, isChanged } = page;
    if (isChanged) orNull(() => localStorage.setItem(key, JSON.stringify({ draft, edits })));
  }

  // The state of the set-up page that is on screen, if any. A kept draft is taken up on first sight.
  function current() {
    const start = propertiesOf("setup-start")?.data;
    if (!start) return null;
    if (page?.start.visit === start.visit) return page;
    page = { start, draft: start.draft, edits: [], choosers: new Map() };
    page.key = keyOf(start.trial, start.analysis);
    const kept = orNull(() => JSON.parse(localStorage.getItem(page.key)));
    if (kept) Object.assign(page, kept, { isChanged: true });
    if (!start.draft) return page; // the files give no table yet
    for (const [id, chooser] of Object.entries(start.choosers)) {
      page.choosers.set(id, { ...chooser, value: propertiesOf(id)[chooser.property] });
    }
    if (kept) {
      set("kept", { hidden: false });
      record({ refresh: true });
    }
    return page;
  }

  function open() {
    return current()?.draft && !page.edits.length ? page.draft : window.dash_clientside.no_update;
  }

  function send() {
    clearTimeout(pause);
    if (propertiesOf("setup-start")?.data.visit === page.start.visit) set("setup-edits", { data: request() });
  }

  // Typing on in one field replaces that field's last edit, and is sent after a pause.
  function record(edit, isTyped = false) {
    const last = page.edits.at(-1);
    if (isTyped && last && isSame({ ...last, value: "" }, { ...edit, value: "" })) page.edits.pop();
    page.edits.push(edit);
    page.isChanged = true;
    serial += 1;
    save();
    document.querySelector(".setup")?.setAttribute("data-pending", "");
    if (propertiesOf("run-problem")?.children) set("run-problem", { children: null });
    clearTimeout(pause);
    if (isTyped) pause = setTimeout(send, TYPING_PAUSE_MS);
    else send();
  }

  // Mantine's lists and boxes report every new value, also one that `show` gave them. `choosers`
  // holds the last value known of each, so that only the user's choices become edits.
  function collect() {
    for (const [id, chooser] of current()?.choosers ?? []) {
      const [before, value] = [chooser.value, propertiesOf(id)[chooser.property] ?? null];
      chooser.value = value;
      if (!isSame(value, before)) record({ control: chooser.control, value, before });
    }
  }

  function show(answer) {
    collect();
    if (answer?.serial !== serial || !current()) return;
    Object.assign(page, { draft: answer.draft, edits: [] });
    save();
    const updates = Object.entries(answer.properties);
    for (const field of document.querySelectorAll("#name-fields input")) {
      const id = JSON.parse(field.id);
      updates.push([id, { value: page.draft.values.display_names[id["display-name"]] ?? "" }]);
    }
    for (const [id, properties] of updates) {
      const [now, chooser] = [propertiesOf(id), page.choosers.get(id)];
      const changed = Object.entries(properties).filter(([name, value]) => !isSame(value, now?.[name]));
      if (chooser) chooser.value = properties[chooser.property];
      if (now && changed.length) set(id, Object.fromEntries(changed));
    }
    set("setup-draft", { data: page.draft });
    document.querySelector(".setup").removeAttribute("data-pending");
  }

  // Adding a file or reading again makes another trial, which takes the draft over.
  function carry(address, options) {
    if (!current()) return;
    collect();
    page.isChanged ||= Boolean(page.draft && (page.start.analysis || options));
    page.key = keyOf(address.split("/").at(-1));
    page.edits.push({ new_table: true }, ...(options ? [{ options }] : []));
    serial += 1;
    save();
  }

  // Go to another reading of the files, or to a result. Back from there opens that result's set-up.
  function leave(target) {
    if (!target || !current()) return;
    if (!target.back) carry(target.address, target.options);
    else if (target.serial === serial) {
      page.isChanged = false;
      orNull(() => localStorage.removeItem(page.key));
      window.history.replaceState(null, "", target.back);
    }
    set("go", { href: target.address });
  }

  function prune(trials) {
    const isOfAnother = (key) => key.startsWith(PREFIX) && !trials.includes(key.slice(PREFIX.length).split(" ")[0]);
    orNull(() => Object.keys(localStorage).filter(isOfAnother).forEach((key) => localStorage.removeItem(key)));
    return window.dash_clientside.no_update;
  }

  document.addEventListener("input", ({ target }) => {
    if (!target.dataset.typed || !current()) return;
    collect();
    record({ ...JSON.parse(target.dataset.typed), value: target.value }, true);
  });

  document.addEventListener("click", ({ target }) => {
    const button = target.closest(".setup :is([data-change], #run, #setup-discard)");
    if (!button || !current()) return;
    collect();
    const change = JSON.parse(button.dataset.change ?? "{}");
    if (button.id === "run") set("setup-run", { data: request() });
    else if (button.id === "setup-discard") {
      page.isChanged = false;
      orNull(() => localStorage.removeItem(page.key));
      window.location.reload();
    } else if (Object.keys(change.reading ?? {}).length) set("setup-remedy", { data: change });
    else record(change);
  });

  document.addEventListener("uploaded", ({ detail }) => carry(detail));
  // A draft is not for the next person at this computer.
  document.addEventListener("submit", ({ target }) => target.action.endsWith("/sign-out") && prune([]));

  window.dash_clientside = { ...window.dash_clientside, setup: { open, collect, show, leave, prune } };
})();
