import { hostname } from "node:os";
import { resolve } from "node:path";
import type { MqttSettings } from "../mqtt/settings.ts";
import { isLoopback } from "../security/hosts.ts";
import type { Report } from "./report.ts";
import type { ConfigEntries } from "./schema.ts";

const PORTS = { plain: 1883, tls: 8883 };

export function resolveMqtt(
  { mqtt, history }: ConfigEntries,
  folder: string,
  report: Report,
): MqttSettings | undefined {
  if (mqtt === undefined) return undefined;
  const refuse = (key: keyof typeof mqtt, message: string): void => report(["mqtt", key], message);
  const url = URL.parse(mqtt.url);
  // The text is not repeated, since it may hold a password.
  if (url === null || !/^mqtts?:\/\/[^/@?#]+\/?$/i.test(mqtt.url) || url.port === "0") {
    refuse(
      "url",
      "url takes mqtts://HOST or mqtt://HOST, and a port if need be; a login goes in username and passwordFile",
    );
    return undefined;
  }
  const tls = url.protocol === "mqtts:";
  const host = url.hostname.replace(/^\[|\]$/g, "");
  if (history === false) report(["mqtt"], 'mqtt publishes from the history; remove "history: false"');
  if (!tls && !isLoopback(host) && !mqtt.allowUnencrypted)
    refuse("url", 'mqtt:// is not encrypted; use mqtts://, or add "allowUnencrypted: true"');
  for (const key of ["ca", "certificate"] as const)
    if (!tls && mqtt[key] !== undefined) refuse(key, `${key} is for TLS; start the url with mqtts://`);
  if ((mqtt.certificate === undefined) !== (mqtt.key === undefined))
    report(["mqtt"], "mqtt.certificate and mqtt.key go together; give both");
  if (mqtt.passwordFile !== undefined && mqtt.username === undefined)
    refuse("passwordFile", "a password needs a username; add one");

  const path = (name: string | undefined): string | undefined => name && resolve(folder, name);
  return {
    host,
    port: Number(url.port) || PORTS[tls ? "tls" : "plain"],
    tls,
    publisherId: mqtt.publisherId ?? hostname(),
    prefix: mqtt.prefix,
    username: mqtt.username,
    passwordFile: path(mqtt.passwordFile),
    ca: path(mqtt.ca),
    certificate: path(mqtt.certificate),
    key: path(mqtt.key),
    keepAliveS: Math.round(mqtt.keepAlive / 1e9),
    audit: mqtt.audit,
  };
}
