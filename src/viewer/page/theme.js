// @ts-check
/** Light or dark: as the system has it, until the reader chooses the other. */

import { byId } from "./dom.js";

const KEY = "agent-telemetry-theme";

export function startTheme() {
  const { style } = document.documentElement;
  style.colorScheme = localStorage.getItem(KEY) ?? "";
  byId("theme").addEventListener("click", () => {
    const opposite = matchMedia("(prefers-color-scheme: dark)").matches ? "light" : "dark";
    style.colorScheme = style.colorScheme === opposite ? "" : opposite;
    localStorage.setItem(KEY, style.colorScheme);
  });
}
