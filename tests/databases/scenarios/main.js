import { report, SETTINGS, trace } from "./harness.js";

if (SETTINGS.isTraced) await trace();
for (const name of SETTINGS.scenarios) await import(`./${name}.js`);
report();
