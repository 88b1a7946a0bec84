import { attempt } from "../../core/attempt.ts";
import type { Client } from "../client.ts";
import { absoluteUrl } from "../../instrument/outbound/fetch_arguments.ts";
import type { PageRequest } from "../page_request.ts";
import { beginRequest, type EndRequest } from "./request.ts";

/** The names that `fetch` gives the same failures. */
const ERROR_NAMES = { error: "NetworkError", abort: "AbortError", timeout: "TimeoutError" };

export function captureXhr(client: Client): void {
  const { prototype } = XMLHttpRequest;
  const opened = new WeakMap<XMLHttpRequest, PageRequest>();
  const inFlight = new WeakMap<XMLHttpRequest, EndRequest | undefined>();

  function finish(xhr: XMLHttpRequest, errorName: string): void {
    const end = inFlight.get(xhr);
    inFlight.delete(xhr);
    attempt(() => end?.(xhr.readyState === xhr.DONE && xhr.status || undefined, { name: errorName }));
  }

  function onEvent(this: XMLHttpRequest, { type }: Event): void {
    const errorName = ERROR_NAMES[type as keyof typeof ERROR_NAMES];
    if (errorName || this.readyState === this.DONE && this.status) finish(this, errorName);
  }

  client.patch(prototype, "open", (open) =>
    function (this: XMLHttpRequest, ...args: [string, string | URL]) {
      // Opening again cancels a request without any event.
      finish(this, ERROR_NAMES.abort);
      attempt(() => {
        opened.set(this, { method: args[0], url: absoluteUrl(args[1]), headerNames: [], hasBody: false });
        // As capturing listeners they run before the page's own, whose next request then has the same parent.
        for (const type of ["readystatechange", ...Object.keys(ERROR_NAMES)]) {
          this.addEventListener(type, onEvent, true);
        }
      });
      return Reflect.apply(open, this, args);
    });

  client.patch(prototype, "setRequestHeader", (setRequestHeader) =>
    function (this: XMLHttpRequest, ...args) {
      setRequestHeader.apply(this, args);
      opened.get(this)?.headerNames.push(String(args[0]).toLowerCase());
    });

  client.patch(prototype, "send", (send) =>
    function (this: XMLHttpRequest, ...args) {
      const request = opened.get(this);
      opened.delete(this);
      if (request) {
        request.hasBody = !!args[0];
        inFlight.set(this, attempt(() => beginRequest(client, request, this.setRequestHeader.bind(this))));
      }
      try {
        send.apply(this, args);
      } catch (error) {
        // A synchronous request fails by throwing.
        if (request) finish(this, (error as Error).name);
        throw error;
      }
    });
}
