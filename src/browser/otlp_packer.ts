/** Loaded only with the `otlp` option. */

import { encodeOtlp, signalOf } from "../sinks/otlp/encode.ts";
import type { BrowserOtlpOptions } from "./sdk_types.ts";
import type { Packer } from "./transport.ts";

export function otlpPacker({ endpoint, headers }: BrowserOtlpOptions): Packer {
  return {
    growth: 4,
    pack(lines) {
      const records = lines.map((line) => ({ ...JSON.parse(line), source: "browser" }));
      return encodeOtlp(records).map(({ signal, body }) => [
        { url: `${endpoint}/v1/${signal}`, body, headers: { ...headers, "content-type": "application/json" } },
        lines.filter((_, index) => signalOf(records[index]) === signal),
      ]);
    },
  };
}
