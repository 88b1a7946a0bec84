/** React Router 7 and 8, in framework mode. */

import type { Foreign } from "../../auto/hook.ts";
import { attempt } from "../../core/attempt.ts";
import { withConsoleMuted } from "../../core/warn.ts";
import { currentRequest, type InboundRequest } from "../../instrument/inbound/request.ts";
import { type FrameworkModule, wrapFunction } from "./framework_module.ts";
import { noteServerError } from "./server_error.ts";

interface Route {
  id: string;
  parentId?: string;
  path?: string;
  index?: boolean;
  caseSensitive?: boolean;
}

/** The part of the package `react-router` that is used. */
interface Router {
  matchRoutes(routes: object[], path: string, basename?: string): { route: Route }[] | null;
  isRouteErrorResponse(error: unknown): boolean;
}

/** A navigation asks for a page's data at the page's path with one of these endings. */
const DATA_SUFFIX = /(?<=\/)_(root)?\.data$|\.data$/;

function treeOf(routes: Route[], parentId?: string): object[] {
  return routes.filter((route) => (route.parentId || undefined) === parentId).map((
    { id, path, index, caseSensitive },
  ) => (
    { path, index, caseSensitive, children: index ? undefined : treeOf(routes, id) }
  ));
}

function traceEntry(module: Foreign, routes: Record<string, Route>, basename: string, router: Router): object {
  const tree = treeOf(Object.values(routes));

  function routeOf({ path }: InboundRequest): string | undefined {
    const matches = router.matchRoutes(tree, path.replace(DATA_SUFFIX, ""), basename);
    if (!matches) return undefined;
    // A child's path may repeat its parents' from the root.
    const join = (parent: string, own: string): string => own.startsWith("/") ? own : `${parent}/${own}`;
    const pattern = matches.map(({ route }) => route.path ?? "").reduce(join, "");
    return `${basename}/${pattern}`.replace(/\/+/g, "/").replace(/(?<=.)\/$/, "");
  }

  /** What React Router does for an app without a `handleError`. The error is recorded already, or is an answer. */
  function printError(error: Foreign, { request }: Foreign): void {
    if (request.signal.aborted) return;
    withConsoleMuted(() => console.error(router.isRouteErrorResponse(error) && error.error ? error.error : error));
  }

  const handleError = wrapFunction(module.handleError ?? printError, (call, [error, details]) => {
    const request = currentRequest();
    const isResponse = router.isRouteErrorResponse(error);
    const isAnswer = isResponse && error.status < 500 || details.request.signal.aborted;
    if (request && !isAnswer) noteServerError(request, isResponse && error.error || error);
    return call();
  });

  return {
    ...module,
    // React Router reads this as it begins each request.
    get handleError() {
      const request = currentRequest();
      if (request && !request.path.endsWith("/__manifest")) request.route ??= attempt(() => routeOf(request));
      return handleError;
    },
  };
}

export const REACT_ROUTER: FrameworkModule = {
  name: "react-router-build",
  file: /virtual:react-router\/server-build/,
  declares: /export const entry = \{ module: entryServer \}/,
  target: "entry.module",
  imports: 'import * as __router from "react-router";',
  extras: "routes, basename, __router",
  wrap: traceEntry,
};
