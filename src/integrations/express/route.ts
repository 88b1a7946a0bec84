/**
 * Finds the full pattern of an Express route. Express keeps only the route's own part: `baseUrl` holds real values
 * where the mount paths had parameters, and is emptied as an error leaves each router. So the router's writes to the
 * request are watched as they happen.
 */

import { attempt } from "../../core/attempt.ts";

type Params = Record<string, unknown>;

/** The properties that the router writes, in the order in which their first values must be read. */
const WATCHED = ["params", "baseUrl", "route"] as const;
const WATCH: unique symbol = /* @__PURE__ */ Symbol.for("agent-telemetry.express-route");

interface Routed {
  params?: Params;
  baseUrl?: string;
  route?: { path?: unknown };
}

type Request = Routed & { [WATCH]?: Watch };

/** What has been seen of one request. */
export interface Watch {
  /** Where the properties' values now live. */
  values: Routed;
  /** A copy, because a `router.param` callback may change the values before the router is entered. */
  params: Params;
  mount: Mount | undefined;
  matched: { path: unknown; mount: Mount | undefined } | undefined;
}

/** A router that the request is inside. */
interface Mount {
  baseUrl: string;
  params: Params;
  parent: Mount | undefined;
}

/** Stands in for text that a parameter has claimed already. */
const CLAIMED = "\0";

const ON_WRITE: Record<keyof Routed, (watch: Watch) => void> = {
  params(watch) {
    watch.params = { ...watch.values.params };
  },
  baseUrl(watch) {
    const { baseUrl = "" } = watch.values;
    while (watch.mount && !baseUrl.startsWith(watch.mount.baseUrl)) watch.mount = watch.mount.parent;
    if (baseUrl !== (watch.mount?.baseUrl ?? "")) watch.mount = { baseUrl, params: watch.params, parent: watch.mount };
  },
  route(watch) {
    const path = watch.values.route?.path;
    if (path !== undefined) watch.matched = { path, mount: watch.mount };
  },
};

function accessorFor(key: keyof Routed): PropertyDescriptor & ThisType<Required<Request>> {
  return {
    configurable: true,
    enumerable: true,
    get() {
      return this[WATCH].values[key];
    },
    set(value) {
      this[WATCH].values[key] = value;
      attempt(() => ON_WRITE[key](this[WATCH]));
    },
  };
}

/** All requests share these, and keep their own state under {@link WATCH}. */
const ACCESSORS = /* @__PURE__ */ WATCHED.map((key) => [key, accessorFor(key)] as const);

export function createWatch(values: Routed): Watch {
  return { values, params: {}, mount: undefined, matched: undefined };
}

/** For a hook, which sees the request enter each layer of a router and so needs no accessors. */
export function noteLayer(watch: Watch, isRoute: boolean): void {
  if ((watch.values.baseUrl ?? "") !== (watch.mount?.baseUrl ?? "")) {
    ON_WRITE.params(watch);
    ON_WRITE.baseUrl(watch);
  }
  if (isRoute) ON_WRITE.route(watch);
}

function startWatch(req: Request): Watch {
  const values = { params: req.params, baseUrl: req.baseUrl, route: req.route };
  const watch = req[WATCH] = createWatch(values);
  for (const [key, accessor] of ACCESSORS) {
    // Another tracer may be watching the same property. Its accessor goes on holding the value.
    const { get, set } = Object.getOwnPropertyDescriptor(req, key) ?? {};
    if (get) Object.defineProperty(values, key, { get: get.bind(req), set: set?.bind(req) ?? (() => {}) });
    Object.defineProperty(req, key, accessor);
    attempt(() => ON_WRITE[key](watch));
  }
  return watch;
}

/** Where a parameter's value is: in whole segments if it can be, as in `/orgs/:org`, else as in `/v:version`. */
function findValue(path: string, value: string): number {
  const segmentAt = `${path}/`.lastIndexOf(`/${value}/`);
  return segmentAt >= 0 ? segmentAt + 1 : path.lastIndexOf(value);
}

/** Puts the parameters' names back in place of their values. */
function restoreNames(realPath: string, params: [name: string, value: unknown][]): string {
  const path = attempt(() => decodeURIComponent(realPath)) ?? realPath;
  const found: { at: number; length: number; label: string }[] = [];
  let unclaimed = path;
  // From the right, so that of two equal values each goes to its own parameter.
  for (const [name, value] of params.toReversed()) {
    const isWildcard = Array.isArray(value);
    const text = isWildcard ? value.join("/") : String(value ?? "");
    const at = text ? findValue(unclaimed, text) : -1;
    if (at < 0) continue;
    found.push({ at, length: text.length, label: `${isWildcard ? "*" : ":"}${name}` });
    unclaimed = unclaimed.slice(0, at) + CLAIMED.repeat(text.length) + unclaimed.slice(at + text.length);
  }
  return found.sort((a, b) => b.at - a.at)
    .reduce((pattern, { at, length, label }) => pattern.slice(0, at) + label + pattern.slice(at + length), path);
}

/** A mount's parameters, without those that `mergeParams` copied from its parent. */
function ownParams({ params, parent }: Mount, ownPath: string): [string, unknown][] {
  const all = Object.entries(params);
  const differing = all.filter(([name, value]) => parent?.params[name] !== value);
  if (differing.length > 0) return differing;
  // A mount may also repeat its parent's name and value. Then the value is a segment of its own path.
  return all.filter(([, value]) => ownPath.split("/").includes(encodeURIComponent(String(value))));
}

function mountPattern(mount: Mount | undefined): string {
  if (!mount) return "";
  const ownPath = mount.baseUrl.slice(mount.parent?.baseUrl.length);
  return mountPattern(mount.parent) + restoreNames(ownPath, ownParams(mount, ownPath));
}

function routePattern(prefix: string, path: unknown): string {
  if (Array.isArray(path)) return path.map((alternative) => routePattern(prefix, alternative)).join();
  return prefix && path === "/" ? prefix : prefix + String(path);
}

export function matchedPattern({ matched }: Watch): string | undefined {
  return matched && routePattern(mountPattern(matched.mount), matched.path);
}

/** Starts to watch a request. The function that it returns gives the pattern of the last route that matched. */
export function watchExpressRoute(req: object): () => string | undefined {
  const watch = (req as Request)[WATCH] ?? startWatch(req);
  return () => matchedPattern(watch);
}
