import { attempt } from "../core/attempt.ts";
import { checkInteger, checkOption, checkTypes } from "../core/check_option.ts";
import { INGEST_PATH, SESSION_HEADER } from "../instrument/inbound/request.ts";
import { absoluteUrl } from "../instrument/outbound/fetch_arguments.ts";
import type { BrowserSDKConfig, ReplaySampling } from "./sdk_types.ts";

/** A header's or a class's name. A selector given for a class would silently mask nothing. */
const NAME = /^[\w-]+$/;

const DEFAULTS = {
  serviceName: "web-app",
  endpoint: INGEST_PATH,
  flushIntervalMs: 2000,
  maxQueueSize: 1000,
  requestTimeoutMs: 5000,
  instrumentGlobalFetch: true,
  captureConsole: true,
  debug: false,
  validateSemanticMetrics: false,
  vitals: { enabled: true, reportAllChanges: false },
  propagation: { enabled: true, headerName: "traceparent", sessionHeaderName: SESSION_HEADER },
  replay: {
    enabled: true,
    flushIntervalMs: 5000,
    maxChunkBytes: 480_000,
    captureNetworkRecipes: true,
    sessionStorageKey: "agent_telemetry_session",
    blockClass: "at-block",
    maskTextClass: "at-mask",
    maskAllInputs: true,
    sampling: { scroll: 150, input: "last" } as ReplaySampling,
  },
};

/** The options with their defaults filled in. */
export type Settings = BrowserSDKConfig & typeof DEFAULTS;

type Options = Record<string, unknown>;

/** Fills in the defaults, and refuses an option that is not of its default's type. */
function fill<T extends Options>(defaults: T, given: Options, prefix = ""): T {
  const filled = { ...given };
  for (const [key, fallback] of Object.entries(defaults)) {
    const name = prefix + key;
    const value = given[key] ?? fallback;
    const type = typeof fallback;
    checkOption(name, value, typeof value === type && value !== "", type === "object" ? "an object" : `a ${type}`);
    if (type === "number") checkInteger(name, value as number, key === "scroll" ? 0 : 1);
    if (/(Class|[hH]eaderName)$/.test(key)) {
      checkOption(name, value, NAME.test(value as string), "letters, digits, - and _");
    }
    filled[key] = type === "object" ? fill(fallback as Options, value as Options, `${name}.`) : value;
  }
  return filled as T;
}

function resolveUrl(name: string, url: string): string {
  const href = url && attempt(() => absoluteUrl(url).href);
  checkOption(name, null, !!href, "a URL");
  return href!;
}

export function settingsFrom(config: BrowserSDKConfig): Settings {
  const settings: Settings = fill(DEFAULTS, { ...config });
  const { otlp, propagation, replay } = settings;
  checkTypes(settings, "string", "env", "serviceVersion", "apiKey");
  checkTypes(propagation, "function", "propagateTo");
  checkOption("replay.sampling.input", null, /^(all|last)$/.test(replay.sampling.input!), '"all" or "last"');
  // Resolved now, so that a route change does not move a relative one.
  settings.endpoint = resolveUrl("endpoint", settings.endpoint);
  if (otlp) {
    settings.otlp = { ...otlp, endpoint: resolveUrl("otlp.endpoint", otlp.endpoint).replace(/\/$/, "") };
    // A collector takes no replays.
    replay.enabled &&= !!config.endpoint;
  }
  return settings;
}
