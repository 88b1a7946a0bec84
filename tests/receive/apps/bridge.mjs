// OpenTelemetry's instrumentations without its SDK: `registerOtel` takes their spans.

import * as api from "@opentelemetry/api";
import { getNodeAutoInstrumentations } from "@opentelemetry/auto-instrumentations-node";
import { createTelemetry } from "@x/agent-telemetry";
import { registerOtel } from "@x/agent-telemetry/otel";

registerOtel(api, { telemetry: await createTelemetry({ app: "shop" }) });
getNodeAutoInstrumentations();
