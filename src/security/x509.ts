/** The library that writes certificates and reads revocation lists, which Node cannot. It needs this loaded first. */
import "reflect-metadata";

export * from "@peculiar/x509";
