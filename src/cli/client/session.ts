import { Failure, messageOf } from "../../common/failure.ts";
import { connect, type Connection, type Target } from "./connection.ts";
import { readDirectory } from "./directory.ts";
import { Names } from "./names.ts";

export interface Session extends Connection {
  names: Names;
}

/** Runs one command on a session of its own, and gives its exit code. */
export async function withSession(target: Target, action: (session: Session) => Promise<number>): Promise<number> {
  const { client, session } = await connect(target);
  try {
    return await action({ client, session, names: new Names(session, await readDirectory(session)) });
  } catch (error) {
    throw error instanceof Failure ? error : new Failure(`the request to ${target.url} failed: ${messageOf(error)}`);
  } finally {
    await client.disconnect();
  }
}
