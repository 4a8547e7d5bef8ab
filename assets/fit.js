// Fit a result to the first screen, whatever the font and however long the trial's names are.
(function () {
  const SMALLEST = 0.8;
  const STEP = 0.02;
  const shared = (window.subfunnel ??= {});
  let summary;

  // A line that is too long gets smaller type. If that is not enough, it is `tight`: the style
  // sheet then wraps a sentence, and cuts a fact short.
  function fitLine(line) {
    line.classList.remove("tight");
    const least = SMALLEST / getComputedStyle(line).getPropertyValue("--type");
    let scale = 1;
    line.style.setProperty("--fit", scale);
    while (line.scrollWidth > line.clientWidth && scale > least) {
      scale = Math.max(least, Math.min(scale - STEP, (scale * line.clientWidth) / line.scrollWidth));
      line.style.setProperty("--fit", scale);
    }
    line.classList.toggle("tight", line.scrollWidth > line.clientWidth);
  }

  // The style sheet gives the funnel the height that is left.
  shared.fit = function () {
    if (!summary?.isConnected) return;
    summary.querySelectorAll(".fit").forEach(fitLine);
    const above = summary.getBoundingClientRect().bottom + window.scrollY + document.querySelector(".bar").offsetHeight;
    document.querySelector(".sections").style.setProperty("--above", `${above}px`);
  };

  const resized = new ResizeObserver(() => requestAnimationFrame(shared.fit));
  new MutationObserver(() => {
    if (summary?.isConnected || !document.querySelector(".sections .bar")) return;
    resized.disconnect();
    resized.observe((summary = document.querySelector(".summary")));
    shared.fit();
  }).observe(document.documentElement, { childList: true, subtree: true });
})();
