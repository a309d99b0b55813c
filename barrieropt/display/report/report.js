"use strict";

// Each stop maps an element's id to its text, or to its outline if it is an SVG path.
for (const controls of document.querySelectorAll(".controls")) {
  const slider = controls.querySelector("input");
  const stops = JSON.parse(controls.querySelector("script").textContent);

  const show = () => {
    for (const [id, value] of Object.entries(stops[slider.valueAsNumber])) {
      const element = document.getElementById(id);
      if (element instanceof SVGPathElement) {
        element.setAttribute("d", value);
      } else {
        element.textContent = value;
      }
    }
    const [term, value] = controls.querySelector("dl div").children;
    slider.setAttribute("aria-valuetext", `${term.textContent} = ${value.textContent}`);
  };

  slider.addEventListener("input", show);
  slider.disabled = false;
  show();
}
