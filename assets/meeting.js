// Tell the parts of app/shell/watching.py when they are on screen, and keep an unrecorded decision.
(function () {
  const onScreen = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      if (target.isConnected) window.dash_clientside.set_props(target.dataset.watched, { disabled: !isIntersecting });
      else onScreen.unobserve(target);
    }
  });
  new MutationObserver(() => {
    document.querySelectorAll("[data-watched]").forEach((part) => onScreen.observe(part));
  }).observe(document.body, { childList: true, subtree: true });

  // Each subgroup's draft stays in this tab until it is recorded: through a look at another
  // subgroup, a reload and a new sign-in. `values` are the answers, and last the reasons.
  let shown = null;

  function draft(subject, recorded, ...rest) {
    const { callback_context: context, no_update: unchanged } = window.dash_clientside;
    const [values, analysis] = [rest.slice(0, -1), rest.at(-1)];
    const keyOf = (expression) => `decision ${analysis} ${expression}`;
    const changed = context.triggered.map((one) => one.prop_id);
    const isRecorded = recorded && changed.includes("decision-recorded.data");
    if (isRecorded) {
      // What was typed while the server was answering has not been recorded.
      const key = keyOf(recorded.expression);
      if (sessionStorage.getItem(key) === JSON.stringify(recorded.values)) sessionStorage.removeItem(key);
    }
    const isTyping = shown === keyOf(subject) && changed.length && !isRecorded && !changed.includes("decision-subject.data");
    shown = keyOf(subject);
    if (isTyping) {
      sessionStorage.setItem(shown, JSON.stringify(values));
      return values.map(() => unchanged);
    }
    return JSON.parse(sessionStorage.getItem(shown)) ?? values.map((_, at) => (at < values.length - 1 ? null : ""));
  }

  // A button that names a subgroup opens its assessment.
  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-assess]");
    if (button) window.dash_clientside.set_props("decision-subject", { data: button.dataset.assess });
  });

  // A draft is not for the next person at this computer.
  document.addEventListener("submit", (event) => event.target.action.endsWith("/sign-out") && sessionStorage.clear());

  window.dash_clientside = { ...window.dash_clientside, meeting: { draft } };
})();
