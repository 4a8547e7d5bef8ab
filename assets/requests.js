// Every request of the page passes through here. One that fails is held back, and a dialog covers
// the page until it has been sent again and answered. To its caller it was merely slow, so nothing
// that was typed is lost, and no number from before the request is seen beside one from after it.
(function () {
  const SLOW_MS = 4000;
  const PROBE_MS = 10000;
  const SIGNED_OUT = { title: "Your sign-in has ended", advice: "Sign in again in a new tab and come back. This page then goes on where it stopped." };
  const LOST = { title: "The server does not answer", advice: "Check your connection and that subfunnel is running, then try again." };
  const SILENT = { ...LOST, advice: "Check your connection. This page goes on as soon as the answer comes." };
  const FAILED = { title: "The server could not do that", advice: "Try again. If it fails again, reload the page and tell your administrator." };
  const BROKEN = { title: "A part of the page could not be loaded", advice: "Check your connection, then reload the page." };
  const root = JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;
  const plainFetch = window.fetch.bind(window);
  const unanswered = new Set();
  const held = [];
  const silent = new Set();
  let cause = null;
  let isBroken = false;
  let isRetrying = false;

  function make(tag, properties, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  }

  const title = make("h1", { id: "interruption-title" });
  const advice = make("p");
  const typed = make("div", { className: "stack" });
  const status = make("p", { className: "muted", role: "status" });
  const signIn = make("a", { className: "button", href: `${root}signed-in-again`, target: "_blank" }, "Sign in again");
  const again = make("button", { className: "button", onclick: retry }, "Try again");
  const reload = make("button", { className: "link", onclick: () => window.location.reload() }, "Reload the page");
  const dialog = make("dialog", { id: "interruption", role: "alertdialog" }, title, advice, make("div", { className: "row" }, signIn, again, reload), status, typed);
  dialog.setAttribute("aria-labelledby", title.id);
  dialog.addEventListener("cancel", (event) => event.preventDefault());
  dialog.addEventListener("close", show); // a browser lets a second Escape through
  document.body.append(dialog);

  function show() {
    const shown = isBroken ? BROKEN : held.length ? cause : silent.size ? SILENT : null;
    document.body.classList.toggle("interrupted", Boolean(shown));
    if (!shown) return dialog.close();
    title.textContent = shown.title;
    advice.textContent = shown.advice;
    signIn.hidden = shown !== SIGNED_OUT;
    again.hidden = shown !== cause || !held.length;
    if (dialog.open) return;
    const texts = [...document.querySelectorAll("#page textarea")].map((one) => one.value).filter((text) => text.trim());
    const copies = texts.map((value) => make("textarea", { value, readOnly: true, rows: 3, ariaLabel: "What you typed" }));
    typed.replaceChildren(...(texts.length ? ["What you typed is kept, unless you reload:", ...copies] : []));
    status.textContent = "";
    dialog.showModal();
  }

  // What a callback should have replaced stays hidden until a later callback replaces it. A
  // button that was refused has changed nothing, and so outdates nothing.
  function markStale(call, isStale) {
    if (isStale && call?.changedPropIds.every((one) => /\.n_(clicks|submit)$/.test(one))) return;
    for (const { id, property } of [call?.outputs ?? []].flat(2)) {
      if (!["children", "figure", "rowData"].includes(property.split("@")[0]) || id === "fault") continue;
      const name = typeof id === "string" ? id : window.dash_component_api.stringifyId(id);
      document.getElementById(name)?.toggleAttribute("data-stale", isStale);
    }
  }

  // A connection that is cut without a word leaves a request waiting for minutes.
  function watch(request) {
    async function probe() {
      const answer = await plainFetch(`${root}healthz`, { redirect: "manual", signal: AbortSignal.timeout(PROBE_MS) }).catch(() => null);
      if (timer === null) return;
      if (answer) timer = setTimeout(probe, SLOW_MS);
      else silent.add(request);
      show();
    }
    let timer = setTimeout(probe, SLOW_MS);
    return () => {
      clearTimeout(timer);
      timer = null;
      silent.delete(request);
    };
  }

  // Gives the caller its response, or else returns the cause of the failure.
  async function attempt(request) {
    const stopWatching = watch(request);
    try {
      const response = await plainFetch(request.address, { ...request.settings, redirect: "manual" });
      const isOurs = response.headers.get("Content-Type") === "application/json";
      // A proxy that wants a sign-in may also redirect or forbid.
      if (response.status === 401 || response.type === "opaqueredirect" || (response.status === 403 && !isOurs)) return SIGNED_OUT;
      if ([502, 503, 504].includes(response.status)) return LOST;
      if (response.status >= 500 || (request.call && !response.ok)) {
        return { ...FAILED, advice: (isOurs && (await response.json()).error) || FAILED.advice };
      }
      await response.clone().arrayBuffer(); // the connection can break after the headers, too
      if (response.status === 200) markStale(request.call, response.headers.has("X-Subfunnel-Failed"));
      unanswered.delete(request);
      request.resolve(response);
      return null;
    } catch {
      return LOST;
    } finally {
      stopWatching();
    }
  }

  // A timer goes on ticking, and Dash heeds only the newest call of a callback. So a tick takes
  // over the answer to an earlier call with the same values, which may be the one that adds a note.
  function joinsEarlier({ call, resolve }) {
    if (!call?.changedPropIds.length || !call.changedPropIds.every((one) => one.endsWith(".n_intervals"))) return false;
    const values = (one) => JSON.stringify([one.outputs, one.state, one.inputs.filter((input) => input.property !== "n_intervals")]);
    const earlier = [...unanswered].findLast((one) => one.call && values(one.call) === values(call));
    if (!earlier) return false;
    earlier.resolve(new Response(null, { status: 204 }));
    earlier.resolve = resolve;
    return true;
  }

  async function retry() {
    if (isRetrying) return;
    isRetrying = true;
    status.textContent = "Trying…";
    let failure = null;
    while (held.length && !failure) {
      failure = await attempt(held[0]);
      if (failure) cause = failure;
      else held.shift();
    }
    isRetrying = false;
    status.textContent = `Still not working at ${new Date().toLocaleTimeString("en-GB")}.`;
    show();
  }

  window.fetch = function (address, settings = {}) {
    if (typeof address !== "string" || new URL(address, window.location).origin !== window.location.origin || address.startsWith("blob:")) {
      return plainFetch(address, settings);
    }
    return new Promise((resolve) => {
      const call = address.includes("_dash-update-component") ? JSON.parse(settings.body) : null;
      const request = { address, settings, call, resolve };
      if (joinsEarlier(request)) return;
      unanswered.add(request);
      if (held.length) return held.push(request);
      attempt(request).then((failure) => {
        if (failure) {
          cause = failure;
          held.push(request);
        }
        show();
      });
    });
  };

  // A refused request was not carried out, so sending it again unasked is safe.
  for (const type of ["focus", "visibilitychange"]) {
    window.addEventListener(type, () => !document.hidden && held.length && cause === SIGNED_OUT && retry());
  }

  // The code of plots and tables is loaded when it is first needed.
  window.addEventListener("error", (event) => {
    if (!(event.target instanceof HTMLScriptElement && event.target.src.startsWith(window.location.origin))) return;
    isBroken = true;
    show();
  }, true);
})();
