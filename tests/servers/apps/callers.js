// Calls the URL in `x-upstream` through the client that the path names, and answers with what that gave.

import { createClient } from "@supabase/supabase-js";
import axios from "axios";
import { get } from "node:http";
import { text } from "node:stream/consumers";
import { request } from "undici";
import { listen } from "./common.js";

/** Takes any host name for this machine. */
function lookup(_name, { all }, done) {
  done(null, all ? [{ address: "127.0.0.1", family: 4 }] : "127.0.0.1", 4);
}

const clients = {
  async fetch(url, headers) {
    const response = await fetch(url, { headers }); // @fetch
    return await response.text();
  },
  async undici(url, headers) {
    const { body } = await request(url, { headers }); // @undici
    return await body.text();
  },
  http: (url, headers) =>
    new Promise((resolve, reject) => {
      get(url, { headers, lookup }, (response) => resolve(text(response))).on("error", reject); // @http
    }),
  async axios(url, headers) {
    const { data } = await axios.get(url, { headers, proxy: false, validateStatus: null }); // @axios
    return data;
  },
  async supabase(url) {
    const client = createClient(url, "key", { realtime: { transport: class {} } });
    const { error } = await client.from("orders").select().eq("email", "hunter2"); // @supabase
    return error.code;
  },
};

const port = await listen(async (req, res) => {
  const own = req.headers["x-own-traceparent"];
  try {
    res.end(await clients[req.url.slice(1)](req.headers["x-upstream"], own ? { traceparent: own } : {}));
  } catch {
    res.end("failed");
  }
});
console.log(JSON.stringify({ callers: port }));
