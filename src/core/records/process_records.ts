/** The records about a process as a whole. They stay out of `PresetEvents`, over which users write exhaustive switches. */

import type { BaseTelemetryEvent, ExceptionInfo } from "./records.ts";

/** An app started, or reloaded a changed source file. */
export interface ProcessStartEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "process.start";
  /** The process's id. */
  pid: number;
  /** The runtime and its version, such as `node 24.21.0`. */
  runtime: string;
  /** The libraries that were hooked. */
  traced: string[];
}

/** A process died, or could not start. */
export interface ProcessCrashEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "process.crash";
  /** The process's id. */
  pid: number;
  /** The error's name. */
  error: string;
  /** What was thrown. */
  exception: ExceptionInfo;
}

/** The event loop stood still. */
export interface ProcessBlockedEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "process.blocked";
  /** For how long. */
  blocked_ms: number;
  /** The app's busiest line meanwhile. */
  site?: string;
}

/** A request has not begun its answer yet. It is no span, and shares its `spanId` with the request. */
export interface HttpPendingEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "http.pending";
  /** The HTTP method. */
  method: string;
  /** The path, never with a query or fragment. */
  path: string;
  /** The full route pattern. */
  route?: string;
  /** How long the client has waited. */
  waited_ms: number;
  /** The name of the request's deepest open work. */
  waitingFor?: string;
  /** The line that began that work, or else the one that registered the route. */
  site?: string;
  /** The line that called the function in which `site` lies. */
  caller?: string;
  /** The SQL of the query that it waits for. */
  statement?: string;
}

/** A boundary between "before" and "after", set by the command `mark`. */
export interface MarkEvent extends BaseTelemetryEvent {
  /** The record's kind. */
  kind: "mark";
  /** What the boundary stands for. */
  label?: string;
}

/** What `instrument` and the commands write beside the kinds in `PresetEvents`. */
export type ProcessEvents = ProcessStartEvent | ProcessCrashEvent | ProcessBlockedEvent | HttpPendingEvent | MarkEvent;
