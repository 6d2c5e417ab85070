import type { FastifyInstance, FastifyReply } from "fastify";
import type { Family } from "../metrics/model.js";
import type { Exporter } from "../scrape/exporter.js";
import { type Answer, metricsAnswerer, textAnswer } from "./metrics-answer.js";
import { whenDone } from "./when-done.js";

function send(reply: FastifyReply, { status, headers, body }: Answer): FastifyReply {
  return reply.code(status).headers(headers).send(body);
}

export function sendText(reply: FastifyReply, status: number, text: string): FastifyReply {
  return send(reply, textAnswer(status, text));
}

export function addMetricsRoute(
  app: FastifyInstance,
  exporter: Exporter,
  ownFamilies?: () => Promise<readonly Family[]>,
): void {
  const answer = metricsAnswerer(exporter, ownFamilies);
  app.get(exporter.config.web.telemetry_path, async ({ url, headers }, reply) =>
    send(
      reply,
      await answer({ url, headers, vary: () => reply.getHeader("vary"), whenDone: (done) => whenDone(reply, done) }),
    ),
  );
}
