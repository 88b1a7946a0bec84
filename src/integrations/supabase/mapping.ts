/** How a call to Supabase becomes a record, for its adapter and for the hook on `fetch`. */

import type { Fields } from "../../core/context/span.ts";
import type { HttpCallMapping } from "../../instrument/outbound/http_call.ts";
import { describeSupabaseCall } from "./describe_call.ts";
import { errorCodeOf } from "./error_code.ts";

async function noteErrorCode(response: Response, record: Fields): Promise<void> {
  const code = await errorCodeOf(response);
  if (code) record.errorCode = code;
}

export const supabaseMapping: HttpCallMapping = {
  describe: describeSupabaseCall,
  onResponse(response, record) {
    if (record.kind === "db.query" && record.status === "error") return noteErrorCode(response, record);
  },
};
