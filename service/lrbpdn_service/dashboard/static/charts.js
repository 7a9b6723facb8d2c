// plotly, loaded when the first chart needs it, and drawn in the page's colours.

import { sleep } from "./api.js";
import { h } from "./dom.js";

const CONFIG = { displayModeBar: false, showTips: false };
let loading = null;

function plotly() {
  return (loading ??= new Promise((resolve) => {
    const onerror = async () => {
      script.remove();
      await sleep(2000);
      loading = null;
      resolve(plotly());
    };
    const script = h("script", { src: "dashboard/plotly.min.js", onload: () => resolve(window.Plotly), onerror });
    document.head.append(script);
  }));
}

/** The value of one of base.css's colours, in the present scheme. */
export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** plotly reads tags and entities in its labels. */
export const literal = (text) => String(text).replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

export function axis(title, more = {}) {
  return {
    title: { text: title, standoff: 8 },
    gridcolor: colour("grid"),
    zeroline: false,
    automargin: true,
    fixedrange: true,
    exponentformat: "SI",
    nticks: 7,
    ticklabelstandoff: 5,
    ...more,
  };
}

function themed(layout, element) {
  return {
    width: element.clientWidth,
    height: element.clientHeight,
    margin: { l: 8, r: 12, t: 8, b: 8 },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { family: getComputedStyle(element).fontFamily, size: 12, color: colour("muted") },
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("edge"), font: { color: colour("text") } },
    showlegend: false,
    dragmode: false,
    ...layout,
  };
}

/**
 * A chart that follows its size and the colour scheme until `signal` aborts.
 * `figure()` gives {data, layout, label}, the label being what a screen reader says. Call `draw` when it changes.
 */
export function chart(name, figure, signal) {
  const element = h(`div.chart.${name}`, { role: "img" });
  let due = false;

  async function draw() {
    if (due) return;
    due = true;
    const Plotly = await plotly();
    await sleep(60); // A burst of reports is drawn once.
    due = false;
    if (signal.aborted || !element.clientWidth) return;
    const { data, layout, label } = figure();
    element.setAttribute("aria-label", label);
    await Plotly.react(element, data, themed(layout, element), CONFIG);
  }

  const observer = new ResizeObserver(draw);
  observer.observe(element);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw, { signal });
  signal.addEventListener("abort", () => observer.disconnect());
  return { element, draw };
}
