// Loaded into a server with --expose-gc. At SIGUSR2 it prints the bytes that are still in use.
process.on("SIGUSR2", () => {
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  process.stderr.write(`heap ${heapUsed + arrayBuffers}\n`);
});
