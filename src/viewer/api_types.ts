/** What the server tells the page. Logged text arrives here already worded, and the page shows it only as text. */

import type { ReplayEvent } from "../core/replay_format.ts";
import type { FindingState, FindingType } from "../query/query_types.ts";

export interface Status {
  /** What is being read, for the page's header. */
  source: string;
  /** The page asks its questions again only when this has changed. */
  revision: string;
}

/** The body of an answer that failed. */
export interface Refusal {
  code: string;
  message: string;
}

/** A line under a headline, and the code at the place that it names. */
export interface Detail {
  text: string;
  code?: string;
}

export interface FindingView {
  type: FindingType;
  state: FindingState;
  /** Whether something broke, rather than being slow or wasteful. */
  isSevere: boolean;
  headline: string;
  details: Detail[];
  count: number;
  traceId: string;
}

/** One figure of a route, on both sides of the boundary. */
export interface RouteChangeView {
  name: string;
  app: string;
  label: string;
  before: string;
  after: string;
  isBetter: boolean;
}

export interface ComparisonView {
  boundary: string;
  groups: { change: string; heading: string; findings: FindingView[] }[];
  routes: RouteChangeView[];
}

export interface RouteView {
  name: string;
  count: number;
  errors: number;
  p50: string;
  p95: string;
  /** Its p95 as a share of the slowest route's. */
  share: number;
}

/** A time in milliseconds, and how to write it. */
export interface Timing {
  ms: number;
  text: string;
}

export interface Bucket {
  /** In epoch milliseconds. */
  start: number;
  count: number;
  errors: number;
  p50: Timing;
  p95: Timing;
}

export interface Timeline {
  /** What is counted. */
  unit: "request" | "job";
  step: Timing;
  buckets: Bucket[];
}

export interface Overview {
  events: number;
  traces: number;
  failedTraces: number;
  findings: FindingView[];
  totalFindings: number;
  comparison?: ComparisonView;
  routes: RouteView[];
  totalRoutes: number;
  timeline: Timeline;
  apps: [name: string, label: string][];
  notes: string[];
}

export interface TraceItem {
  traceId: string;
  name: string;
  start: string;
  duration: Timing;
  failed: boolean;
  events: number;
}

export interface TraceItems {
  total: number;
  traces: TraceItem[];
}

export interface Field {
  name: string;
  text: string;
  /** The filter that finds more of the same. */
  filter?: [name: string, value: string];
  /** The trace that it points to. */
  traceId?: string;
}

export interface ExceptionView {
  name: string;
  message: string;
  /** Those in the user's own code. */
  frames: Detail[];
  stack: string;
}

export interface SpanDetails {
  fields: Field[];
  /** Outermost first. */
  exceptions: ExceptionView[];
  json: string;
}

/** One line of the waterfall. In a large trace, its details are asked for one by one. */
export interface SpanView extends Partial<SpanDetails> {
  /** Stays the same while the trace grows. */
  key: string;
  depth: number;
  name: string;
  /** The first part of its kind, which picks its colour. */
  family: string;
  /** Its service, where that differs from its parent's. */
  service: string;
  /** An HTTP status, or how it failed. */
  outcome: string;
  failed: boolean;
  /** From the trace's start. */
  offset: Timing;
  /** Absent for a moment, such as a log line. */
  duration?: Timing;
  /** A query's statement. */
  statement?: string;
}

export interface Cause {
  headline: string;
  details: Detail[];
  spanKey: string;
}

export interface TraceView extends TraceItem {
  /** Each after its parent. */
  spans: SpanView[];
  /** Whether some records were left out of `spans`. */
  isCut: boolean;
  /** The length of the time axis, and its labels. */
  extent: number;
  ticks: Timing[];
  /** Worst first. */
  causes: Cause[];
  warnings: string[];
  /** What the `trace` command prints. */
  text: string;
  sessions: string[];
}

export interface TraceAnswer extends TraceView {
  /** The visit whose recording shows this trace. */
  replay?: string;
}

/** Something that happened in a visit: a request, a navigation, an error or the app's own event. */
export interface Happening {
  /** Milliseconds from the recording's start. */
  at: number;
  isRequest: boolean;
  title: string;
  outcome: string;
  failed: boolean;
  traceId: string;
  curl?: string;
}

export interface ReplayView {
  events: ReplayEvent[];
  happenings: Happening[];
  /** Where the trace that was asked about is, in milliseconds from the start. Absent when it was not recorded. */
  moment?: number;
}
