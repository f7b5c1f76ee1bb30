/** The folders of certsDir that say which clients may connect. */
import { X509Certificate } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { codeOf, Failure, messageOf } from "../failure.ts";
import { makeFolder, PUBLIC, replaceFile } from "./files.ts";

/** `waiting` is only a record of who has knocked, and decides nothing. Its folder has the name that OPC UA gives it. */
export const FOLDERS = {
  trusted: "trusted/certs",
  issuer: "issuers/certs",
  waiting: "rejected",
  denied: "denied",
} as const;
export const LIST_FOLDERS = ["trusted/crl", "issuers/crl"] as const;
export const MAX_WAITING = 100;

export type Standing = keyof typeof FOLDERS;
export const STANDINGS = Object.keys(FOLDERS) as Standing[];

export interface Filed {
  standing: Standing;
  path: string;
  certificate: X509Certificate;
}

export function ownPaths(certsDir: string): { certificate: string; key: string } {
  return {
    certificate: join(certsDir, "own/certs/certificate.pem"),
    key: join(certsDir, "own/private/private_key.pem"),
  };
}

/** The SHA-1 that OPC UA clients show. */
export function thumbprintOf({ fingerprint }: X509Certificate): string {
  return fingerprint.replaceAll(":", "").toLowerCase();
}

export function subjectOf({ subject }: { subject?: string }): string {
  return (subject ?? "").replaceAll("\n", ", ").slice(0, 200);
}

export function isIssuedBy(certificate: X509Certificate, issuer: X509Certificate): boolean {
  return certificate.issuer === issuer.subject && certificate.verify(issuer.publicKey);
}

/** PEM or DER. Of a chain, it gives the first. */
export function parseCertificate(bytes: Buffer): X509Certificate | undefined {
  try {
    return new X509Certificate(bytes);
  } catch {
    return undefined;
  }
}

export function readNamedFile(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new Failure(
      `cannot read ${path}: ${codeOf(error) === "ENOENT" ? "there is no such file" : messageOf(error)}`,
    );
  }
}

export function makeTrustFolders(certsDir: string): void {
  for (const folder of [...Object.values(FOLDERS), ...LIST_FOLDERS]) makeFolder(join(certsDir, folder));
}

export function filesIn(certsDir: string, folders: readonly string[]): string[] {
  return folders
    .map((folder) => join(certsDir, folder))
    .flatMap((folder) => (existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : []))
    .filter((path) => !path.endsWith(".new") && statSync(path, { throwIfNoEntry: false })?.isFile() === true);
}

export function listCertificates(certsDir: string, standings = STANDINGS): Filed[] {
  return standings.flatMap((standing) =>
    filesIn(certsDir, [FOLDERS[standing]]).flatMap((path) => {
      const certificate = parseCertificate(readNamedFile(path));
      return certificate === undefined ? [] : [{ standing, path, certificate }];
    }),
  );
}

/** A stranger chooses the subject, so the file's name takes nothing from it. */
function pathOf(certsDir: string, certificate: X509Certificate, standing: Standing): string {
  return join(certsDir, FOLDERS[standing], `${thumbprintOf(certificate)}.pem`);
}

/** Gives the certificate this standing, and takes any other from it. */
export function fileCertificate(certsDir: string, certificate: X509Certificate, standing: Standing): void {
  const path = pathOf(certsDir, certificate, standing);
  replaceFile(path, PUBLIC, () => certificate.toString());
  for (const other of listCertificates(certsDir)) {
    if (other.path !== path && other.certificate.raw.equals(certificate.raw)) rmSync(other.path, { force: true });
  }
}

/** The oldest makes room. One that is still knocking comes back at its next try. */
export function setAside(certsDir: string, certificate: X509Certificate): void {
  const path = pathOf(certsDir, certificate, "waiting");
  if (existsSync(path)) return;
  const newestFirst = filesIn(certsDir, [FOLDERS.waiting])
    .map((each) => ({ each, ms: statSync(each, { throwIfNoEntry: false })?.mtimeMs ?? 0 }))
    .sort((a, b) => b.ms - a.ms);
  for (const { each } of newestFirst.slice(MAX_WAITING - 1)) rmSync(each, { force: true });
  replaceFile(path, PUBLIC, () => certificate.toString());
}

export function forgetSetAside(certsDir: string, certificate: X509Certificate): void {
  rmSync(pathOf(certsDir, certificate, "waiting"), { force: true });
}
