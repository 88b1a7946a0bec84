/** Finds the line of the app that itself sent an answer or registered a route. */

import { attempt } from "../../core/attempt.ts";
import { isAppCode } from "../../source/app_code.ts";
import { siteAt } from "../../source/call_site.ts";
import { framesStart, parseFrame, toPath } from "../../source/frames.ts";
import { mapPosition } from "../../source/source_maps.ts";

/** Where a framework hands a request from one handler to the next. */
const DISPATCHER =
  /\/(?:layer|compose|hono-base|koa-compose\/index|hooks|handle-?[rR]equest|router-proxy)\.[cm]?[jt]s$|\/(?:finalhandler|node-server)\//;
/** Where a framework sets routes up by itself. Behind it lies only the line that started the app. */
const REGISTRAR = /\/(?:router-explorer|routes-resolver|nest-application|middleware-module)\.js$|\/avvio\//;

/** A module that webpack, or a dev server on Deno, evaluated. It shows as the app's only once it is mapped. */
const EVALUATED = /^webpack-internal:|, <anonymous>$/;

export const ANY_PACKAGE = /\/node_modules\//;

/**
 * The first frame of the app's, unless a frame of `boundary` comes before it. Behind a dispatcher lies only the
 * middleware that called `next()`, and its line would be a believable wrong one.
 */
export function ownLine(holder: unknown, boundary: RegExp = DISPATCHER): string | undefined {
  return attempt(() => {
    const { stack, message } = holder as { stack: string; message?: unknown };
    for (const line of stack.slice(framesStart(stack, message)).split("\n")) {
      const frame = parseFrame(line);
      if (!frame) continue;
      const isOwnFile = isAppCode(toPath(frame.file));
      const site = isOwnFile || EVALUATED.test(frame.file) ? siteAt(frame) : undefined;
      if (site) return site;
      // A bundle may hold the framework too.
      const path = toPath(isOwnFile ? mapPosition(frame).file : frame.file);
      if (boundary.test(path) && !path.includes("/agent-telemetry/")) return undefined;
    }
  });
}

/** The app's line in a stack that was captured as a route or middleware was added. */
export function registeringLine(stack: unknown): string | undefined {
  return ownLine(stack, REGISTRAR);
}
