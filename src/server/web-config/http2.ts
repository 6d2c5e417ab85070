import type { TLSSocket } from "node:tls";
import { require } from "../../support/require.js";
import type { Backend } from "../http-server.js";

const MAX_STREAMS = 8;

/** Serves one connection, by a server of its own: a request of Node's HTTP/2 does not give away its socket. */
export function speakHttp2(socket: TLSSocket, { answer, timeouts }: Backend): void {
  const { createServer } = require("node:http2") as typeof import("node:http2");
  const firstRequest = setTimeout(() => socket.destroy(), timeouts.headersMs);
  socket.once("close", () => clearTimeout(firstRequest));

  const server = createServer({ settings: { maxConcurrentStreams: MAX_STREAMS } }, (request, response) => {
    clearTimeout(firstRequest);
    answer(request, response, socket);
  });
  server.emit("connection", socket);
}
