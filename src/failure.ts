/** Something that the user can put right. The message says what and how, so no stack trace is shown. */
export class Failure extends Error {
  readonly exitCode: number = 1;
}

/** Bad usage or a bad configuration. */
export class Mistake extends Failure {
  override readonly exitCode = 2;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The code of a system call's error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}
