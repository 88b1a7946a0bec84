const orders = new Map([["1", { total: 42 }]]);

export async function GET(_request, { params }) {
  const { id } = await params;
  // The bug: there is no order 7.
  return Response.json({ total: orders.get(id).total });
}
