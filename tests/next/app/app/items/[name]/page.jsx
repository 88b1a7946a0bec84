import { notFound, redirect } from "next/navigation";

export default async function Item({ params }) {
  const { name } = await params;
  if (name === "missing") notFound();
  if (name === "moved") redirect("/");
  if (name === "broken") throw new RangeError("The item is broken"); // fault: item
  return <h1>{name}</h1>;
}
