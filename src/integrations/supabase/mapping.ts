/** How a call to Supabase becomes a record, for its adapter and for the hook on `fetch`. */

import type { Fields } from "../../core/context/span.ts";
import type { HttpCallMapping } from "../../instrument/outbound/http_call.ts";
import { describeSupabaseCall } from "./describe_call.ts";
import { explainAnswer } from "./outcome.ts";

/** The calls of `storage.exists()`. It reads a file's info, and in older clients sends a HEAD. */
const asksIfExists = /* @__PURE__ */ new WeakSet<Fields>();

export const supabaseMapping: HttpCallMapping = {
  describe(call) {
    const record = describeSupabaseCall(call);
    if (call.method === "HEAD" || call.url.pathname.includes("/object/info/")) asksIfExists.add(record);
    return record;
  },
  onResponse: (response, record) => explainAnswer(response, record, asksIfExists.has(record)),
};
