// Opens the city and year that the address names.
(() => {
  function open() {
    for (const section of document.querySelectorAll("#cities details")) {
      if (section.querySelector("a").hash !== location.hash) continue;
      section.open = true;
      setTimeout(() => section.scrollIntoView());
    }
  }
  addEventListener("hashchange", open);
  addEventListener("load", open);
})();
