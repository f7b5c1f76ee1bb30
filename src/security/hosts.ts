/** The names by which clients reach the server. */
import { isIPv6 } from "node:net";
import { hostname } from "node:os";

export interface Addresses {
  host: string;
  advertise: string[];
}

export function listensEverywhere({ host }: Pick<Addresses, "host">): boolean {
  return host === "0.0.0.0" || host === "::";
}

export function advertisedHosts(addresses: Addresses): string[] {
  if (addresses.advertise.length > 0) return addresses.advertise;
  return [listensEverywhere(addresses) ? hostname() : addresses.host];
}

export function isLoopback(host: string): boolean {
  return /^(localhost|::1|127(\.\d{1,3}){3})$/i.test(host);
}

export function hostInUrl(host: string): string {
  return isIPv6(host) ? `[${host}]` : host;
}
