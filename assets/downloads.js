// A click on a download starts the job that makes its file, and shows the progress with a way to
// cancel. The browser fetches the file only when it is ready, and so never saves a refusal.
(function () {
  const root = JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;
  const underWay = new Set();
  const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const stored = (id) => window.dash_component_api.getLayout(id).props.data;
  // The click may have ended an edit, which must reach the server first. `data-applied` names the
  // store that counts how many of a part's changes have.
  const isBehind = ({ dataset }) => stored(dataset.applied) < stored(dataset.changes).length;

  function make(tag, properties, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  }

  const list = make("aside", { id: "downloads", ariaLabel: "Downloads" });
  document.body.append(list);

  async function ask(address, method) {
    const response = await window.fetch(address, { method });
    const answer = await response.json().catch(() => ({ error: "The server could not do that. Try again." }));
    return answer.error ? { state: "failed", message: answer.error } : answer;
  }

  async function download(link) {
    const ticket = crypto.getRandomValues(new Uint32Array(4)).join("-");
    const text = make("p", { role: "status" }, "Starting");
    const bar = make("progress", { value: 0, ariaLabel: "Progress" });
    const button = make("button", { className: "button", onclick: close }, "Cancel");
    const card = make("section", {}, make("strong", {}, link.textContent), text, make("div", { className: "row" }, bar, button));
    function close() {
      card.remove();
      underWay.delete(link.href);
    }
    underWay.add(link.href);
    list.append(card);

    while (card.isConnected && [...document.querySelectorAll("[data-applied]")].some(isBehind)) await pause(50);

    let status = { state: "absent" }; // as it is again if this tab has slept for long
    for (let wait = 50; card.isConnected && ["absent", "queued", "running"].includes(status.state); wait = Math.min(2 * wait, 400)) {
      if (status.state !== "absent") await pause(wait);
      status = await (status.state === "absent" ? ask(`${link.href}?ticket=${ticket}`, "POST") : ask(`${root}downloads/${ticket}`, "GET"));
      text.textContent = status.message;
      bar.value = status.fraction ?? 0;
    }
    if (!card.isConnected) return ask(`${root}downloads/${ticket}/cancel`, "POST");
    if (status.state === "done") {
      make("a", { href: link.href, download: link.download }).click();
      return close();
    }
    underWay.delete(link.href);
    Object.assign(text, { className: "problem", textContent: status.message || "The trial has been deleted." });
    Object.assign(button, { textContent: "Close", onclick: () => card.remove() });
    bar.remove();
  }

  document.addEventListener("click", (event) => {
    const link = event.target.closest("#page a[download]");
    if (!link || !event.isTrusted || !link.href.startsWith(window.location.origin)) return;
    event.preventDefault();
    if (!underWay.has(link.href)) download(link);
  });
})();
