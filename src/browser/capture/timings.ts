/** What the browser has measured by itself, and whatever else can wait. It is loaded after the SDK has started. */

export { warnOfUnknownOptions } from "../known_options.ts";
export { recordLoadDetails } from "./load_details.ts";
export { captureVitals } from "./vitals.ts";
