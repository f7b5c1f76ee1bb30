/** The page's own files. They are read once, so that no request waits for a disk. */
import { readdir, readFile } from "node:fs/promises";
import { extname } from "node:path";
import { packagePath } from "../common/product.ts";
import { send, type Route } from "./http.ts";

const FOLDER = "web/page";
/** The modules that the page imports from outside its folder. */
const SHARED = ["common/csv.js", "common/roles.js"];
const TYPES: Partial<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".css": "text/css",
  ".js": "text/javascript",
  ".svg": "image/svg+xml",
};

/** Each file has its path within dist, so that the modules' imports hold. */
async function readPageFiles(): Promise<Map<string, Route>> {
  const names = await readdir(packagePath(`dist/${FOLDER}`), { recursive: true });
  const routes = new Map<string, Route>();
  const add = async (path: string): Promise<void> => {
    const type = TYPES[extname(path)];
    if (type === undefined) return;
    const body = await readFile(packagePath(`dist/${path}`));
    routes.set(`GET /${path === `${FOLDER}/index.html` ? "" : path}`, (_, response) => send(response, 200, type, body));
  };
  await Promise.all([...names.map((name) => `${FOLDER}/${name}`), ...SHARED].map(add));
  return routes;
}

export const PAGE_FILES = await readPageFiles();
