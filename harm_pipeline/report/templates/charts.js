// Draws each chart when it is first shown, and one after another, so that the page responds meanwhile.
const NARROW = 640, AXIS_ROOM = 70, MARGINS = 40;

// On a phone the legend goes below, panels are stacked, and plots are narrower.
function fitted(spec) {
  if (innerWidth >= NARROW) return spec;
  spec.config.legend = { ...spec.config.legend, orient: "bottom", columns: 2 };
  if (spec.hconcat) [spec.vconcat, spec.hconcat] = [spec.hconcat, undefined];
  if (spec.usermeta?.stretches) spec.width = Math.min(spec.width, innerWidth - AXIS_ROOM - MARGINS);
  return JSON.parse(JSON.stringify(spec));
}

function drawChart(element, spec) {
  delete spec.title; // The page has its own heading and caption.
  element.classList.toggle("wide", Boolean(spec.facet));
  return vegaEmbed(element, fitted(spec), { actions: false, renderer: "svg" });
}

const isShown = (element) => !element.closest("[hidden], details:not([open])");
let drawing = Promise.resolve();

async function drawShown() {
  for (const element of document.querySelectorAll(".chart:empty")) {
    if (!isShown(element)) continue;
    await drawChart(element, JSON.parse(element.nextElementSibling.textContent));
    await new Promise((resume) => setTimeout(resume));
  }
  // What scrolls sideways must be within the keyboard's reach.
  for (const box of document.querySelectorAll(".scroll, .wide")) {
    if (isShown(box) && box.scrollWidth > box.clientWidth) box.tabIndex = 0;
  }
}

function refresh() {
  delete document.body.dataset.drawn;
  const mine = (drawing = drawing.then(drawShown).then(() => {
    if (mine === drawing) document.body.dataset.drawn = "all";
  }));
}
addEventListener("toggle", refresh, true);
