import Link from "next/link";
import { telemetry } from "../lib/telemetry.js";
import { priceOf } from "../lib/price.js";
import { Buttons } from "./buttons.jsx";

async function checkOut() {
  "use server";
  await Promise.resolve(priceOf({}));
}

export default function Home() {
  telemetry.withSpan(
    "greet",
    () => telemetry.log("info", "rendering the home page"),
  );
  return (
    <main>
      <Buttons />
      <form action={checkOut}>
        <button type="submit">Check out</button>
      </form>
      <Link href="/items/broken" prefetch={false}>Broken item</Link>
    </main>
  );
}
