import process from "node:process";
import { priceOf } from "../../../../lib/price.js";
import { stockOf } from "../../../../lib/stock.js";

export async function GET(_request, { params }) {
  const { id } = await params;
  if (id === "free") return Response.json(priceOf({}));
  console.log("looking up an order");
  await (await fetch(`${process.env.WAREHOUSE}/stock`)).text(); // work: call
  return Response.json(stockOf(id));
}
