import { createSecureContext } from "node:tls";
import { readFile } from "node:fs/promises";
import { X509Certificate } from "node:crypto";
import { codeOf, Failure, messageOf } from "../common/failure.ts";

/** Paths are absolute. */
export interface MqttSettings {
  host: string;
  port: number;
  tls: boolean;
  publisherId: string;
  prefix: string;
  username: string | undefined;
  passwordFile: string | undefined;
  ca: string | undefined;
  certificate: string | undefined;
  key: string | undefined;
  keepAliveS: number;
  audit: boolean;
}

export interface Credentials {
  username: string | undefined;
  password: string | undefined;
  ca: string | undefined;
  cert: string | undefined;
  key: string | undefined;
}

/** What is wrong with a file refuses the start or the reload, where a broker's refusal would only be logged. */
export async function readCredentials(settings: MqttSettings): Promise<Credentials> {
  const read = async (name: "passwordFile" | "ca" | "certificate" | "key"): Promise<string | undefined> => {
    const path = settings[name];
    try {
      return path === undefined ? undefined : (await readFile(path, "utf8")).replace(/^\ufeff/, "");
    } catch (error) {
      throw new Failure(`cannot read ${String(path)} (${String(codeOf(error))}); check mqtt.${name}`);
    }
  };
  const [ca, cert, key] = [await read("ca"), await read("certificate"), await read("key")];
  const password = (await read("passwordFile"))?.replace(/\r?\n$/, "");
  if (password !== undefined && !/^.{1,10000}$/.test(password))
    throw new Failure(`${String(settings.passwordFile)} must hold the broker's password, on one line`);
  try {
    if (ca !== undefined) new X509Certificate(ca);
  } catch {
    throw new Failure(`${String(settings.ca)} holds no certificate in PEM; check mqtt.ca`);
  }
  try {
    if (cert !== undefined) createSecureContext({ cert, key });
  } catch (error) {
    throw new Failure(`mqtt.certificate and mqtt.key must be a pair in PEM, with no passphrase (${messageOf(error)})`);
  }
  return { username: settings.username, password, ca, cert, key };
}
