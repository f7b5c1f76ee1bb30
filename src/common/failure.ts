/** Something that the user can put right. The message says what and how, so no stack trace is shown. */
export class Failure extends Error {
  readonly exitCode: number = 1;
}

/** Bad usage or a bad configuration. */
export class Mistake extends Failure {
  override readonly exitCode = 2;
}

export class PortInUse extends Failure {
  readonly port: number;

  constructor(host: string, port: number) {
    super(`port ${port} on ${host} is in use; stop what holds it, or choose another port`);
    this.port = port;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The code of a system call's error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** `section` is that of the configuration. */
export function listenFailure(
  section: string,
  { host, port }: { host: string; port: number },
  error: unknown,
): Failure {
  const code = codeOf(error) ?? /\bE[A-Z_]{4,}\b/.exec(messageOf(error))?.[0];
  if (code === "EADDRINUSE") return new PortInUse(host, port);
  if (code === "EACCES") return new Failure(`this user may not listen on port ${port}; choose one above 1023`);
  if (code === "EADDRNOTAVAIL" || code === "ENOTFOUND" || code === "EAI_AGAIN") {
    return new Failure(`${host} is not an address of this machine; correct ${section}.host`);
  }
  return new Failure(`cannot listen on ${host} port ${port}: ${messageOf(error)}`);
}
