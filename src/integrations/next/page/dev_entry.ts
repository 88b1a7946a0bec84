/** `next dev` bundles this into the page, and runs it before it hydrates. */

import { attempt } from "../../../core/attempt.ts";
import { startDevPage } from "../../dev_page.ts";
import { readConfig } from "./read_config.ts";

// A throw here would keep the page from hydrating.
attempt(() => startDevPage(readConfig(), `${location.origin}/_telemetry`));
