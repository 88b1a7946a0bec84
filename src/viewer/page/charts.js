// @ts-check
/** Errors and latency over time, as columns. A column filters by its period. */

/** @import { Bucket, Timeline } from "../api_types.ts" */

import { setFilters } from "./address.js";
import { setTabStop, useArrowKeys } from "./arrow_keys.js";
import { all, byId, el, fill } from "./dom.js";
import { clockTime, counted } from "./format.js";

/**
 * @typedef {object} Chart
 * @property {string} title
 * @property {Series[]} series The first is the tallest, and is drawn behind the other.
 * @property {(bucket: Bucket) => string} topLabel
 * @property {(bucket: Bucket) => string} describe
 *
 * @typedef {{ name: string, valueOf: (bucket: Bucket) => number }} Series
 */

/**
 * @param {Timeline["unit"]} unit
 * @returns {Chart[]}
 */
function chartsFor(unit) {
  return [{
    title: unit === "job" ? "Jobs" : "Requests",
    series: [{ name: "all", valueOf: ({ count }) => count }, { name: "failed", valueOf: ({ errors }) => errors }],
    topLabel: ({ count }) => count.toLocaleString(),
    describe: ({ count, errors }) => `${counted(count, unit)}, ${errors.toLocaleString()} failed`,
  }, {
    title: "Latency",
    series: [{ name: "p95", valueOf: ({ p95 }) => p95.ms }, { name: "p50", valueOf: ({ p50 }) => p50.ms }],
    topLabel: ({ p95 }) => p95.text,
    describe: ({ p50, p95 }) => `p50 ${p50.text}, p95 ${p95.text}`,
  }];
}

/**
 * @param {Chart} chart
 * @param {Timeline} timeline
 */
function draw({ title, series, topLabel, describe }, { buckets, step }) {
  const heightOf = series[0].valueOf;
  const tallest = buckets.reduce((best, bucket) => heightOf(bucket) > heightOf(best) ? bucket : best);
  const timeOf = (/** @type {number} */ moment) => clockTime(moment, step.ms < 1000);
  const legend = series.map(({ name }) => el("span", { class: `key series-${name}` }, name));
  const readout = el("span", { class: "readout muted clip" }, ...legend);
  const forget = () => fill(readout, ...legend);

  /** @param {Bucket} bucket */
  function column(bucket) {
    if (bucket.count === 0) return el("span", { class: "column" });
    const label = `${timeOf(bucket.start)}: ${describe(bucket)}`;
    const tell = () => fill(readout, label);
    const [since, until] = [bucket.start, bucket.start + step.ms - 1].map((time) => new Date(time).toISOString());
    const bars = series.filter(({ valueOf }) => valueOf(bucket) > 0).map(({ name, valueOf }) =>
      el("span", { class: `series-${name}`, "--size": valueOf(bucket) / heightOf(tallest) })
    );
    return el("button", {
      type: "button",
      class: "column",
      "aria-label": label,
      "data-item": "",
      "data-key": `${title} ${bucket.start}`,
      click: () => setFilters({ since, until }),
      pointerenter: tell,
      focus: tell,
    }, ...bars);
  }

  const plot = el("div", { class: "plot", pointerleave: forget, focusout: forget }, ...buckets.map(column));
  useArrowKeys(plot, ["ArrowLeft", "ArrowRight"]);
  const times = [
    timeOf(buckets[0].start),
    `${step.text} a column`,
    timeOf(buckets[0].start + buckets.length * step.ms),
  ];
  return el(
    "figure",
    { class: "panel chart" },
    el("figcaption", {}, el("h2", {}, title), readout),
    el("span", { class: "top-label muted" }, topLabel(tallest)),
    plot,
    el("div", { class: "times muted" }, ...times.map((time) => el("span", {}, time))),
  );
}

/** @param {Timeline | undefined} timeline */
export function showCharts(timeline) {
  const charts = byId("charts");
  if (!timeline?.buckets.some(({ count }) => count > 0)) return fill(charts);
  fill(charts, ...chartsFor(timeline.unit).map((chart) => draw(chart, timeline)));
  for (const plot of all(charts, ".plot")) setTabStop(plot);
}
