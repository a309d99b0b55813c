"use strict";

// Each stop maps an element's id to its text, or to its outline if it is an SVG path.
const slider = document.getElementById("slider");
if (slider) {
  const stops = JSON.parse(document.getElementById("stops").textContent);

  const show = () => {
    const stop = stops[slider.valueAsNumber];
    for (const [id, value] of Object.entries(stop)) {
      const element = document.getElementById(id);
      if (element instanceof SVGPathElement) {
        element.setAttribute("d", value);
      } else {
        element.textContent = value;
      }
    }
    slider.setAttribute("aria-valuetext", `t = ${stop.t}`);
  };

  slider.addEventListener("input", show);
  slider.disabled = false;
  show();
}
