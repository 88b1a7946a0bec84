// Serves the same routes in each framework, and prints their ports.

import { ExpressAdapter } from "@nestjs/platform-express";
import { FastifyAdapter } from "@nestjs/platform-fastify";
import express5 from "express";
import express4 from "express4";
import fastify from "fastify";
import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { createRequire } from "node:module";
import * as expressApp from "./express.js";
import * as fastifyApp from "./fastify.js";
import * as honoApp from "./hono.js";
import * as koaApp from "./koa.js";
import * as nestApp from "./nest.js";

const require = createRequire(import.meta.url);

console.log(JSON.stringify({
  "Express 5": await expressApp.start(express5),
  "Express 4": await expressApp.start(express4),
  "Fastify": await fastifyApp.start(fastify),
  "Hono 5": await honoApp.start(Hono, HTTPException),
  "Hono 4": await honoApp.start(
    require("hono4").Hono,
    require("hono4/http-exception").HTTPException,
  ),
  "Koa": await koaApp.start(),
  "Nest on Express": await nestApp.start(new ExpressAdapter()),
  "Nest on Fastify": await nestApp.start(new FastifyAdapter()),
}));
