// Send a chosen or dropped file to the server, and go to its set-up page.
(function () {
  const element = (id) => document.getElementById(id);

  function say(text, className) {
    window.dash_clientside.set_props("upload-status", { children: text, className });
  }

  async function send(files) {
    const zone = element("drop");
    if (!zone || files.length === 0) return;
    if (files.length > 1) return say("Choose one file at a time.", "problem");
    const file = files[0];
    if (file.size > Number(zone.dataset.mostBytes)) {
      return say(zone.dataset.tooLarge.replace("{name}", () => file.name), "problem");
    }
    say(`Reading ${file.name}…`, "muted");
    try {
      const response = await fetch(`${zone.dataset.address}?name=${encodeURIComponent(file.name)}`, {
        method: "POST",
        headers: { "Content-Type": "application/octet-stream" },
        body: file,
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
