import { useEffect, useState } from "react";
import { data, Link } from "react-router";
import { totalOf } from "../orders.ts";

export function loader({ params }: { params: { id: string } }) {
  if (params.id === "none") throw data("No such order", { status: 404 });
  return { total: totalOf(params.id) };
}

function pay(): void {
  throw new Error("cannot pay");
}

export default function Order({ loaderData }: { loaderData: { total: number } }) {
  const [isReady, setReady] = useState(false);
  useEffect(() => setReady(true), []);
  return (
    <main>
      <h1>{loaderData.total}</h1>
      {isReady && <button type="button" id="pay" onClick={pay}>Pay</button>}
      <Link id="next" to="/orders/3">Next</Link>
    </main>
  );
}
