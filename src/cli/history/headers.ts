import type { OutputKind } from "../outputFile.ts";

/** The first row of each kind of export. */
export const HEADERS = {
  lines: "time,line,tag,value,quality,description\r\n",
  alarms: "time,source,tag,alarm,severity,active,acknowledged,shelved,enabled,message,comment,user\r\n",
  audit: "time,user,action,node,succeeded,message\r\n",
};

/** Without it, Excel takes a file for one in the local code page. */
export const BYTE_ORDER_MARK = "\ufeff";

export const EXPORT: OutputKind = {
  name: "export",
  option: "--output",
  recognises: (start) =>
    Object.values(HEADERS).some((header) => start.toString().replace(BYTE_ORDER_MARK, "").startsWith(header)),
};
