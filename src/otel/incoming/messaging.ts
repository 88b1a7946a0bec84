/** Messaging spans as jobs. */

import { textOf } from "../../core/records/record_fields.ts";
import type { Reading } from "./attributes.ts";

const DESTINATION_ATTRIBUTES = ["messaging.destination.name", "messaging.destination", "messaging.source.name"];
export const MESSAGING_ATTRIBUTES = ["messaging.system", "celery.task_name", ...DESTINATION_ATTRIBUTES];

export const readMessage: Reading = (span, { peek, take }) => {
  if (!peek(...MESSAGING_ATTRIBUTES)) return undefined;
  const operation = peek("messaging.operation.type", "messaging.operation");
  const isSent = span.spanKind === "producer" || operation === "send" || operation === "publish";
  // To receive is to wait for messages, which may take long and is no work.
  const isProcessed = operation === "process" || span.spanKind === "consumer" && operation !== "receive";
  if (!isSent && !isProcessed) return undefined;

  take("messaging.operation.type", "messaging.operation", "messaging.operation.name");
  const name = take("celery.task_name", "messaging.destination.template", ...DESTINATION_ATTRIBUTES) ||
    textOf(span.name);
  if (isSent) return { kind: "job.dispatch", eventName: name };
  return {
    kind: "job.end",
    functionId: name,
    runId: take("messaging.message.id", "messaging.message_id") || undefined,
  };
};
