import assert from "node:assert/strict";
import { test } from "node:test";
import { cleanDriverMessage } from "../../src/instrument/query/driver_message.ts";

const statement = 'select "emial" form users where id = ?';

test("a message that quotes only names stays as it is", () => {
  for (
    const message of [
      'null value in column "email" of relation "users" violates not-null constraint',
      'relation "public.User" does not exist',
      'syntax error at or near "form"',
      "Unknown column 'users.emial' in 'field list'",
      "Field 'email' doesn't have a default value",
      "Data too long for column 'email' at row 1",
      "Cannot add or update a child row: a foreign key constraint fails (`shop`.`orders`, CONSTRAINT `by_user`)",
      'no such column: "emial" - should this be a string literal in single-quotes?',
      "ERR wrong number of arguments for 'set' command",
      "connect ECONNREFUSED 127.0.0.1:5432",
    ]
  ) {
    assert.equal(cleanDriverMessage(message, { statement }), message);
  }
});

test("a value goes, and the names around it stay", () => {
  const cases = {
    "CHECK constraint failed: state in ('hush', 'b')": "CHECK constraint failed: state in ('?')",
    'invalid input value for enum role: "hush"': 'invalid input value for enum role: "?"',
    'value "99999999999" is out of range for type integer': 'value "?" is out of range for type integer',
    'no such column: "hush" - should this be a string?': 'no such column: "?" - should this be a string?',
    "Duplicate entry 'a' for key 'hush' for key 'users.email'": "Duplicate entry '?' for key 'users.email'",
    "to use near 'form users where id = 'hush'' at line 1": "to use near 'form …' at line 1",
    'E11000 duplicate key error index: email_1 dup key: { email: "hush" }':
      "E11000 duplicate key error index: email_1 dup key: {?}",
    "No credit for Ada Lovelace": "No credit for ?",
  };
  for (const [message, cleaned] of Object.entries(cases)) {
    assert.equal(cleanDriverMessage(message, { statement, values: ["Ada Lovelace"] }), cleaned);
  }
});
