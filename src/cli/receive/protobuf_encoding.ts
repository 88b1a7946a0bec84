import { protobuf } from "../../vendor/protobuf.ts";
import type { Encoding } from "./encoding.ts";
import { DEFINITIONS } from "./messages.ts";
import { MAX_VALUES, tooManyValues } from "./refusal.ts";

const root = protobuf.Root.fromJSON(DEFINITIONS);

/** A reader that gives up once it has begun too many fields. */
function boundedReader(body: Uint8Array): InstanceType<typeof protobuf.Reader> {
  const reader = protobuf.Reader.create(body);
  // Each field takes two bytes or more.
  if (body.length <= 2 * MAX_VALUES) return reader;
  const readTag = reader.tag;
  let fields = 0;
  reader.tag = () => {
    if (++fields > MAX_VALUES) throw tooManyValues();
    return readTag.call(reader);
  };
  return reader;
}

export const PROTOBUF: Encoding = {
  contentType: "application/x-protobuf",
  decode: (type, body) => root.lookupType(type).decode(boundedReader(body)) as unknown as Record<string, unknown>,
  encode: (type, message) => root.lookupType(type).encode(message).finish(),
};
