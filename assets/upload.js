// Send chosen or dropped files to the server, and go to their set-up page. A button with
// `data-into` stays on its page, and puts that page's address into the store of this name.
(function () {
  const FAILED = "The upload failed. Check that subfunnel is still running, and try again.";
  const element = (id) => document.getElementById(id);

  function say(children, className) {
    window.dash_clientside.set_props("upload-status", { children, className });
  }

  function showProgress(text, fraction) {
    const html = (type, props) => ({ namespace: "dash_html_components", type, props });
    // A bar without a value keeps moving, for a step whose length is not known.
    const value = fraction ? { value: String(fraction) } : {};
    const bar = html("Progress", { ...value, max: "1", style: { display: "block", width: "100%" } });
    say([html("Span", { children: `${text}…` }), bar], "muted");
  }

  // The server's answer. `fetch` cannot tell how many bytes have been sent.
  function post(address, files, onSent) {
    return new Promise((resolve, reject) => {
      const request = new XMLHttpRequest();
      request.open("POST", address);
      request.setRequestHeader("Content-Type", "application/octet-stream");
      request.responseType = "json";
      request.upload.onprogress = (event) => onSent(event.loaded, event.total);
      request.onload = () => resolve(request.response);
      request.onerror = request.onabort = reject;
      request.send(new Blob(files));
    });
  }

  async function upload(zone, files) {
    const names = files.map((file) => file.name).join(", ");
    const ticket = String(Math.random()).slice(2);
    const query = new URLSearchParams(files.flatMap((file) => [["name", file.name], ["size", file.size]]));
    query.set("ticket", ticket);
    if (zone.dataset.trial) query.set("trial", zone.dataset.trial);
    let state = "sending";

    async function followReading() {
      state = "reading";
      showProgress(`Reading ${names}`);
      while (state === "reading") {
        const report = await fetch(`${zone.dataset.address}?ticket=${ticket}`)
          .then((response) => response.json())
          .catch(() => ({})); // the upload's own answer says what went wrong
        if (state === "reading" && report.text) showProgress(report.text, report.fraction);
        await new Promise((resolve) => setTimeout(resolve, 300));
      }
    }

    const megabytes = (bytes) => (bytes / 2 ** 20).toFixed(1);
    showProgress(`Sending ${names}`);
    try {
      return await post(`${zone.dataset.address}?${query}`, files, (sent, total) => {
        if (sent < total) {
          showProgress(`Sending ${names}: ${megabytes(sent)} of ${megabytes(total)} MB`, sent / total);
        } else if (state === "sending") followReading();
      });
    } finally {
      state = "answered";
    }
  }

  let busy = false;

  async function send(files) {
    const zone = element("drop");
    if (!zone?.offsetParent || files.length === 0 || busy) return;
    const large = files.find((file) => file.size > Number(zone.dataset.mostBytes));
    if (large) return say(zone.dataset.tooLarge.replace("{name}", () => large.name), "problem");
    busy = true;
    const answer = await upload(zone, files).catch(() => null);
    busy = false;
    if (!zone.isConnected) return; // the person has gone to another page
    if (!answer?.address) return say(answer?.error ?? FAILED, "problem");
    if (zone.dataset.into) {
      say("", "");
      return window.dash_clientside.set_props(zone.dataset.into, { data: { address: answer.address, at: Date.now() } });
    }
    if (zone.dataset.trial && answer.address.endsWith(`/${zone.dataset.trial}`)) return say("The trial has these files already.", "muted");
    document.dispatchEvent(new CustomEvent("uploaded", { detail: answer.address }));
    // This page stays, with its progress, until the next one is ready.
    showProgress("Preparing the set-up");
    window.dash_clientside.set_props("go", { href: answer.address });
  }

  document.addEventListener("click", (event) => {
    if (event.target.closest("#drop")) element("file-input").click();
  });
  document.addEventListener("change", (event) => {
    if (event.target.id !== "file-input") return;
    send([...event.target.files]);
    event.target.value = ""; // or choosing the same file again would do nothing
  });
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      element("drop")?.classList.toggle("over", type === "dragover");
      if (type === "drop") send([...event.dataTransfer.files]);
    });
  }
})();
