import process from "node:process";
import { trace } from "@opentelemetry/api";
import { after } from "next/server";
import postgres from "postgres";
import { priceOf } from "../../../../lib/price.js";
import { stockOf } from "../../../../lib/stock.js";

export async function GET(request, { params }) {
  const { id } = await params;
  if (id === "free") return Response.json(priceOf({}));
  if (id === "archived") {
    await postgres(process.env.ARCHIVE)`select * from archive`; // work: archive
  }
  if (id === "shut") {
    return Response.json({ error: "The shop is shut" }, { status: 503 }); // fault: answer
  }
  if (id === "tagged") {
    const tags = request.headers.get("tags");
    tags.split(","); // fault: inlined
  }
  if (id === "slow") await new Promise((resolve) => setTimeout(resolve, 1200));
  if (id === "later") return Response.json(after(() => priceOf({})) ?? null);
  trace.getTracer("shop").startSpan("own span").end();
  console.log("looking up an order");
  await (await fetch(`${process.env.WAREHOUSE}/stock`)).text(); // work: call
  return Response.json(stockOf(id));
}
