import { randomBytes, scrypt, timingSafeEqual } from "node:crypto";
import { z } from "zod";

export const PASSWORD_LENGTH = { min: 8, max: 128 } as const;

/** 16 MB, five times over. Each hash keeps its own cost, so a later release can raise this. */
const COST = { N: 2 ** 14, r: 8, p: 5 };
const MAX_MEMORY = 256 * 2 ** 20;
const HASH_BYTES = 32;

export const scryptSchema = z.object({
  N: z.int().refine((cost) => cost > 1 && cost <= 2 ** 17 && Number.isInteger(Math.log2(cost))),
  r: z.int().min(1).max(8),
  p: z.int().min(1).max(16),
  salt: z.hex().min(2),
  hash: z.hex().min(2 * HASH_BYTES),
});

export type Scrypt = z.output<typeof scryptSchema>;

/** Runs on Node's thread pool. Keyboards compose accents in more than one way, hence NFC. */
function derive(password: string, { N, r, p, salt }: Omit<Scrypt, "hash">, bytes: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    scrypt(password.normalize("NFC"), Buffer.from(salt, "hex"), bytes, { N, r, p, maxmem: MAX_MEMORY }, (error, key) =>
      error === null ? resolve(key) : reject(error),
    );
  });
}

export async function hashPassword(password: string): Promise<Scrypt> {
  const recipe = { ...COST, salt: randomBytes(16).toString("hex") };
  return { ...recipe, hash: (await derive(password, recipe, HASH_BYTES)).toString("hex") };
}

/** With nothing stored it takes as long, so that the time does not tell which names exist. */
export async function passwordMatches(password: string, stored: Scrypt | undefined): Promise<boolean> {
  if (stored === undefined) return hashPassword(password).then(() => false);
  const expected = Buffer.from(stored.hash, "hex");
  return timingSafeEqual(await derive(password, stored, expected.length), expected);
}
