/** The stack has no list of an event's fields. test/historyEvents.test.ts fails if an upgrade moves them. */
import { DataType, Variant, type IEventData } from "node-opcua";

const paths = new Map<string, string>();

/** Each field is a property of the event, named by its browse path with small first letters. */
function pathOf(property: string): string {
  let path = paths.get(property);
  if (path === undefined) paths.set(property, (path = property.replace(/(?<=^|\.)./g, (first) => first.toUpperCase())));
  return path;
}

/** Those that are not null, by browse path. */
export function fieldsOfEvent(event: IEventData): Map<string, Variant> {
  const fields = new Map<string, Variant>();
  for (const [property, value] of Object.entries(event))
    if (value instanceof Variant && value.dataType !== DataType.Null) fields.set(pathOf(property), value);
  return fields;
}
