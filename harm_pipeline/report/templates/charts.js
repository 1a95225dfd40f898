// Draws the page's charts one after another, so that the page responds meanwhile.
function drawChart(element, spec) {
  return vegaEmbed(element, spec, { actions: false, renderer: "canvas" });
}

(async () => {
  for (const element of document.querySelectorAll(".chart")) {
    const spec = JSON.parse(element.nextElementSibling.textContent);
    delete spec.title.subtitle; // The caption says it.
    await drawChart(element, spec);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = "all";
})();
