import type { IncomingMessage, ServerResponse } from "node:http";
import { closerOf } from "./http-server.js";

/** The part of Fastify's reply that holds Node's own objects. */
interface RawReply {
  readonly raw: ServerResponse;
  readonly request: { readonly raw: IncomingMessage };
}

/** Calls back once, when the response has been sent or the client has gone. */
export function whenDone(reply: RawReply, callback: () => void): void {
  const response = reply.raw;
  // A pipelined response that still waits for its turn has no socket, and is never told that the client has gone.
  const request = response.socket ? undefined : reply.request.raw;
  if (response.destroyed || reply.request.raw.socket.destroyed) {
    callback();
    return;
  }
  let called = false;
  const once = (): void => {
    if (!called) callback();
    called = true;
  };
  closerOf(response).once("close", once);
  request?.once("close", () => request.socket.destroyed && once());
}
