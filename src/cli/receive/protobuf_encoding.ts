import { protobuf } from "../../vendor/protobuf.ts";
import type { Encoding } from "./encoding.ts";
import { DEFINITIONS } from "./messages.ts";
import { MAX_RECORDS, tooManyValues } from "./refusal.ts";

/** A real export has one field in every five bytes at most. */
const MAX_FIELDS = 4_000_000;
/** These take far more memory than a value does, even when they are empty. */
const COUNTED_AS_RECORDS = "ResourceSpans ScopeSpans Span Event Link ResourceLogs ScopeLogs LogRecord".split(" ");

const root = protobuf.Root.fromJSON(DEFINITIONS);
/** Of the body that is being decoded. */
let records = 0;

for (const name of COUNTED_AS_RECORDS) {
  const type = root.lookupType(name).setup();
  const { decode } = type;
  type.decode = (...args) => {
    if (++records > MAX_RECORDS) throw tooManyValues();
    return decode.apply(type, args);
  };
}

/** A reader that gives up once it has begun too many fields. */
function boundedReader(body: Uint8Array): InstanceType<typeof protobuf.Reader> {
  const reader = protobuf.Reader.create(body);
  // Each field takes two bytes or more.
  if (body.length <= 2 * MAX_FIELDS) return reader;
  const readTag = reader.tag;
  let fields = 0;
  reader.tag = () => {
    if (++fields > MAX_FIELDS) throw tooManyValues();
    return readTag.call(reader);
  };
  return reader;
}

export const PROTOBUF: Encoding = {
  contentType: "application/x-protobuf",
  decode(type, body) {
    records = 0;
    return root.lookupType(type).decode(boundedReader(body)) as unknown as Record<string, unknown>;
  },
  encode: (type, message) => root.lookupType(type).encode(message).finish(),
};
