// The texts are what these libraries give for the input "hush".

import assert from "node:assert/strict";
import { test } from "node:test";
import { loggedValue } from "../../src/auto/logging/logged_value.ts";
import { withoutPrivateData } from "../../src/instrument/echoed_input.ts";

function messageOf(fail) {
  try {
    fail();
  } catch (error) {
    return error.message;
  }
}

test("a refusal keeps its reason, and loses the input that it repeats", () => {
  const cases = [
    [`"pin" with value "hush" fails to match the required pattern: /^\\d+$/`, /"pin" with value "\?" fails to match/],
    ['pin must be a `number` type, but the final value was: `NaN` (cast from the value `"hush"`).', /`NaN`/],
    ["Invalid enum value. Expected 'a', received 'it's hush'", /Expected 'a', received '\?'$/],
    ['Invalid email: Received "a" hush"', /^Invalid email: Received "\?"$/],
    ['{"errors":[{"value":"hush","msg":"Invalid value","path":"email"}]}', /"value":"\?","msg":"Invalid value"/],
    ['{"_original":{"a":["}hush"]},"details":[{"message":"No","path":["a"]}]}', /^\{"_original":"\?","details"/],
    ['{"data":{"a":"hush"},"error":[{"path":["a"],"message":"No"}],"success":false}', /^\{"data":"\?","error"/],
    ["Request failed with status code 404: GET http://api.test/users?email=hush", /api.test\/users$/],
    ["Route GET:/users?hush not found", /^Route GET:\/users not found$/],
    ["GET localhost:3000/users?email=hush", /3000\/users$/],
    [messageOf(() => JSON.parse('{"pin":hush}')), /is not valid JSON/],
    [messageOf(() => new Headers({ authorization: "hush\nhush" })), /invalid header value/],
  ];
  for (const [text, kept] of cases) {
    assert.doesNotMatch(withoutPrivateData(text), /hush/);
    assert.match(withoutPrivateData(text), kept);
  }
});

test("what holds no input stays", () => {
  for (
    const text of [
      messageOf(() => JSON.parse("<!DOCTYPE html><html>")),
      messageOf(() => JSON.parse(undefined)),
      '[{"expected":"string","received":"undefined","path":["name"],"message":"Required"}]',
      '{"path":"/build","output":"done"}',
      'received "ping" from the queue',
    ]
  ) assert.equal(withoutPrivateData(text), text);
});

test("a logged request loses its parsed query too", () => {
  const logged = { req: { url: "/a?q=hush", query: { q: "hush" } }, query: { limit: 5 } };
  assert.deepEqual(loggedValue(logged), { req: { url: "/a" }, query: { limit: 5 } });
});
