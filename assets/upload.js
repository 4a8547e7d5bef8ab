// Send chosen or dropped files to the server, and go to their set-up page.
(function () {
  const element = (id) => document.getElementById(id);

  function say(text, className) {
    window.dash_clientside.set_props("upload-status", { children: text, className });
  }

  async function send(files) {
    const zone = element("drop");
    if (!zone || files.length === 0) return;
    const large = files.find((file) => file.size > Number(zone.dataset.mostBytes));
    if (large) return say(zone.dataset.tooLarge.replace("{name}", () => large.name), "problem");
    say(`Reading ${files.map((file) => file.name).join(", ")}…`, "muted");
    const query = new URLSearchParams(files.flatMap((file) => [["name", file.name], ["size", file.size]]));
    if (zone.dataset.trial) query.set("trial", zone.dataset.trial);
    try {
      const response = await fetch(`${zone.dataset.address}?${query}`, {
        method: "POST",
        headers: { "Content-Type": "application/octet-stream" },
        body: new Blob(files),
      });
      const answer = await response.json();
      if (answer.error) return say(answer.error, "problem");
      window.location.assign(answer.address);
    } catch {
      say("The upload failed. Check that subfunnel is still running, and try again.", "problem");
    }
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
