// A container's health check: exits with 0 if the server on this machine answers OPC UA's Hello (Part 6, 7.1.2).
import { connect } from "node:net";

const port = Number(process.env.PCIDIO_PORT ?? 4840);
const url = Buffer.from(`opc.tcp://127.0.0.1:${port}`);
const hello = Buffer.concat([Buffer.from("HELF"), Buffer.alloc(28), url]);
// Message size, protocol version, two buffer sizes, no limit of size or of chunks, and the URL's length.
[hello.length, 0, 65536, 65536, 0, 0, url.length].forEach((value, index) => hello.writeUInt32LE(value, 4 + 4 * index));

function fail(cause) {
  console.error(`the server on port ${port} ${cause}; see its log, or set PCIDIO_PORT to server.port`);
  process.exit(1);
}

connect(port, "127.0.0.1")
  .setTimeout(4000, () => fail("does not answer"))
  .on("error", (error) => fail(`cannot be reached (${error.code})`))
  .on("end", () => fail("closed the connection"))
  .on("data", (reply) => (reply.toString("latin1", 0, 3) === "ACK" ? process.exit(0) : fail("refused the connection")))
  .write(hello);
