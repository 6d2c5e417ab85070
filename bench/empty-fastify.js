/** What start-up and memory are compared with: Fastify as it comes, with one route that does nothing. */
import Fastify from "fastify";

const app = Fastify().get("/metrics", () => "");
await app.listen({ host: "127.0.0.1", port: Number(process.argv.at(-1).split(":")[1]) });
console.error("listening");
