import { globalState } from "../core/global_state.ts";
import type { Fields, OpenSpan } from "../core/context/span.ts";
import type { BrowserSDK, BrowserSDKConfig } from "./sdk_types.ts";

/** What outlives one start of the SDK, and is shared by the copies that a hot reload makes of it. */
export interface PageState {
  /** The running SDK. */
  sdk?: BrowserSDK;
  sessionId?: string;
  /** The span of the document's load. */
  load?: OpenSpan;
  isLoadRecorded?: boolean;
  /** True from `pagehide` on. */
  isLeft?: boolean;
  /** `web-vitals` can't be stopped, so it is started once, and reports to the latest start. */
  emitVital?: (record: Fields) => void;
  /** True while what reaches the console or the `error` event is known already. */
  isMuted?: boolean;
  /** In a dev server's page: may change a record before it is written. False leaves it out. */
  prepare?(record: Fields): boolean;
  /** In a dev server's page: true, so that clicks on elements of one name are told apart. */
  numbersTargets?: boolean;
  /** In a dev server's page: the errors from before the SDK's start. */
  earlyErrors?: ErrorEvent[];
  /** In a dev server's page: records an error that a framework has caught. */
  noteCaught?(error: unknown): void;
  /** In a dev server's page: stops the SDK that the server started, and gives the options for the app's own. */
  takeOver?(config: BrowserSDKConfig): BrowserSDKConfig;
}

export function pageState(): PageState {
  return (globalState() as { page?: PageState }).page ??= {};
}

/** False during server-side rendering, and in a unit test's imitation of a page that has no `fetch`. */
export function hasPage(): boolean {
  return !!(globalThis as { document?: object }).document && !!globalThis.fetch;
}

/** Runs `fn` without recording what it prints or reports. */
export function muted(fn: () => void): void {
  const page = pageState();
  const { isMuted } = page;
  page.isMuted = true;
  try {
    fn();
  } finally {
    page.isMuted = isMuted;
  }
}

export function printWarning(message: string): void {
  muted(() => console.warn(`agent-telemetry: ${message}`));
}
