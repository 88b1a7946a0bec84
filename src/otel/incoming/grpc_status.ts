/** gRPC answers 200 whatever became of a call. Findings tell a refusal from a failure by HTTP's statuses. */

import { textOf } from "../../core/records/record_fields.ts";
import type { Attributes } from "./attributes.ts";

/** gRPC's codes in the order of their numbers, each with the status that gRPC's gateways answer it with. */
const STATUSES = new Map([
  ["OK", 200],
  ["CANCELLED", 499],
  ["UNKNOWN", 500],
  ["INVALID_ARGUMENT", 400],
  ["DEADLINE_EXCEEDED", 504],
  ["NOT_FOUND", 404],
  ["ALREADY_EXISTS", 409],
  ["PERMISSION_DENIED", 403],
  ["RESOURCE_EXHAUSTED", 429],
  ["FAILED_PRECONDITION", 400],
  ["ABORTED", 409],
  ["OUT_OF_RANGE", 400],
  ["UNIMPLEMENTED", 501],
  ["INTERNAL", 500],
  ["UNAVAILABLE", 503],
  ["DATA_LOSS", 500],
  ["UNAUTHENTICATED", 401],
]);
const NAMES = [...STATUSES.keys()];

/** The status that stands for a span's code, unless that is OK. The code itself stays among the attributes. */
export function httpStatusOfGrpc({ peek }: Attributes): number | undefined {
  const code = textOf(peek("rpc.response.status_code", "rpc.grpc.status_code", "rpc.connect_rpc.error_code"));
  const name = /^\d+$/.test(code) ? NAMES[Number(code)] : code.toUpperCase().replace("CANCELED", "CANCELLED");
  return name === "OK" ? undefined : STATUSES.get(name);
}
