/** The end of the process without Node's own cleanup. */
import koffi from "koffi";

/** It waits for no thread, and calls no further listener of the process's exit. */
export const exitAtOnce = koffi.load("libc.so.6").func("void _exit(int code)") as (code: number) => void;
