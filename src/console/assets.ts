// The page is part of the program, since a plant's network has no way out.
import plot from "uplot/dist/uPlot.esm.js" with { type: "text" };
import plotStyle from "uplot/dist/uPlot.min.css" with { type: "text" };
import dom from "./page/dom.js" with { type: "text" };
import freshness from "./page/freshness.js" with { type: "text" };
import health from "./page/health.js" with { type: "text" };
import icon from "./page/icon.svg" with { type: "text" };
import page from "./page/index.html" with { type: "text" };
import link from "./page/link.js" with { type: "text" };
import main from "./page/main.js" with { type: "text" };
import style from "./page/style.css" with { type: "text" };
import tagList from "./page/tag_list.js" with { type: "text" };
import trend from "./page/trend.js" with { type: "text" };
import writing from "./page/writing.js" with { type: "text" };

const SCRIPTS = {
  uplot: plot,
  dom,
  freshness,
  health,
  link,
  main,
  tag_list: tagList,
  trend,
  writing,
};

/** Every file of the page by its path, with its media type. */
export const ASSETS: ReadonlyMap<string, { type: string; text: string }> = new Map([
  ["/", { type: "text/html", text: page }],
  ["/icon.svg", { type: "image/svg+xml", text: icon }],
  ["/style.css", { type: "text/css", text: plotStyle + style }],
  ...Object.entries(SCRIPTS).map(([name, text]) =>
    [`/${name}.js`, { type: "text/javascript", text }] as const
  ),
]);
