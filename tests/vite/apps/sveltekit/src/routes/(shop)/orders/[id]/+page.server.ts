import { error } from "@sveltejs/kit";
import { totalOf } from "../../../../lib/orders.ts";

export function load({ params }: { params: { id: string } }) {
  if (params.id === "none") error(404, "No such order");
  return { total: totalOf(params.id) };
}
