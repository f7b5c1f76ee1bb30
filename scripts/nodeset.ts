/** Writes out nodesets/types.yaml as NodeSet2 XML (OPC 10000-6, annex F). In the file, ns=1 is ours and ns=2 is DI. */
import { parse } from "yaml";

type Arguments = Record<string, [type: string, about: string]>;

interface Member {
  about?: string;
  type?: string;
  definition?: string;
  property?: string;
  object?: string;
  takes?: Arguments;
  gives?: Arguments;
  writable?: boolean;
  optional?: boolean;
  members?: Record<string, Member>;
}

interface Source {
  version: string;
  published: string;
  enumerations: Record<string, string[]>;
  structures: Record<string, { about: string; fields: Arguments }>;
  types: Record<string, { base?: string; about: string; members?: Record<string, Member> }>;
}

const ALIASES: Record<string, number> = {
  ...{ Boolean: 1, Byte: 3, UInt16: 5, Int32: 6, UInt32: 7, UInt64: 9, Double: 11, String: 12 },
  ...{ DateTime: 13, ByteString: 15, StatusCode: 19, LocalizedText: 21, Argument: 296 },
  ...{
    HasModellingRule: 37,
    HasEncoding: 38,
    HasTypeDefinition: 40,
    HasSubtype: 45,
    HasProperty: 46,
    HasComponent: 47,
  },
};

const STANDARD: Record<string, number> = {
  ...{ Enumeration: 29, BaseObjectType: 58, BaseDataVariableType: 63, PropertyType: 68, BaseEventType: 2041 },
  ...{ Structure: 22, DataTypeEncodingType: 76 },
  ...{ TwoStateDiscreteType: 2373, Mandatory: 78, Optional: 80, OptionalPlaceholder: 11508 },
};

const escape = (text: string): string => text.replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);

function idOf(name: string): string {
  if (name === "DeviceType") return "ns=2;i=1002";
  const standard = STANDARD[name] ?? ALIASES[name];
  return standard === undefined ? `ns=1;s=${escape(name)}` : `i=${standard}`;
}

const to = (kind: string, target: string): string => `<Reference ReferenceType="${kind}">${idOf(target)}</Reference>`;
const from = (kind: string, source: string): string => to(kind, source).replace(">", ' IsForward="false">');
const indent = (lines: string[]): string[] => lines.map((line) => `  ${line}`);
const wrap = (tag: string, lines: string[], attributes = ""): string[] => [
  `<${tag}${attributes}>`,
  ...indent(lines),
  `</${tag}>`,
];

interface Node {
  tag: string;
  id: string;
  standardName?: boolean;
  attributes?: string;
  about?: string;
  references: string[];
  body?: string[];
}

function node({ tag, id, standardName, attributes = "", about, references, body = [] }: Node): string[] {
  const steps = id.split(".");
  const name = escape(steps.pop() ?? "");
  const parent = steps.length > 0 ? ` ParentNodeId="${idOf(steps.join("."))}"` : "";
  return wrap(
    tag,
    [
      `<DisplayName>${name}</DisplayName>`,
      ...(about === undefined ? [] : [`<Description>${escape(about)}</Description>`]),
      ...wrap("References", references),
      ...body,
    ],
    ` NodeId="${idOf(id)}" BrowseName="${standardName ? "" : "1:"}${name}"${parent}${attributes}`,
  );
}

function typed(type: string, length = 0): string {
  const element = type.replace("[]", "");
  const rank = element === type ? "" : ` ValueRank="1" ArrayDimensions="${length}"`;
  return ` DataType="${element in ALIASES ? element : idOf(element)}"${rank}`;
}

function standardProperty(parent: string, name: string, attributes: string, value: string[], ruled = true): string[] {
  const rule = ruled ? [to("HasModellingRule", "Mandatory")] : [];
  const references = [from("HasProperty", parent), to("HasTypeDefinition", "PropertyType"), ...rule];
  const body = wrap("Value", value);
  return node({ tag: "UAVariable", id: `${parent}.${name}`, standardName: true, attributes, references, body });
}

const localized = (text: string): string => `<uax:LocalizedText><uax:Text>${text}</uax:Text></uax:LocalizedText>`;

function argumentList(method: string, name: string, list: Arguments = {}): string[] {
  const items = Object.entries(list).map(([argument, [type, about]]) =>
    wrap("uax:ExtensionObject", [
      "<uax:TypeId><uax:Identifier>i=297</uax:Identifier></uax:TypeId>",
      ...wrap(
        "uax:Body",
        wrap("uax:Argument", [
          `<uax:Name>${argument}</uax:Name>`,
          `<uax:DataType><uax:Identifier>${idOf(type.replace("[]", ""))}</uax:Identifier></uax:DataType>`,
          `<uax:ValueRank>${type.endsWith("[]") ? 1 : -1}</uax:ValueRank>`,
          type.endsWith("[]")
            ? "<uax:ArrayDimensions><uax:UInt32>0</uax:UInt32></uax:ArrayDimensions>"
            : "<uax:ArrayDimensions />",
          `<uax:Description><uax:Text>${escape(about)}</uax:Text></uax:Description>`,
        ]),
      ),
    ]),
  );
  if (items.length === 0) return [];
  return standardProperty(
    method,
    name,
    typed("Argument[]", items.length),
    wrap("uax:ListOfExtensionObject", items.flat()),
  );
}

/** An instance declaration is an instance, so it repeats the mandatory members of its own type. */
function members(source: Source, parent: string, typeName: string, list = source.types[typeName]?.members): string[] {
  return Object.entries(list ?? {}).flatMap(([name, member]) => {
    const rule = name.startsWith("<") ? "OptionalPlaceholder" : member.optional ? "Optional" : "Mandatory";
    if (parent !== typeName && rule !== "Mandatory") return [];
    const id = `${parent}.${name}`;
    const { about } = member;
    const references = [from(member.property ? "HasProperty" : "HasComponent", parent), to("HasModellingRule", rule)];
    if (member.takes) {
      const attributes = parent === typeName ? "" : ` MethodDeclarationId="${idOf(`${typeName}.${name}`)}"`;
      return [
        ...node({ tag: "UAMethod", id, about, attributes, references }),
        ...argumentList(id, "InputArguments", member.takes),
        ...argumentList(id, "OutputArguments", member.gives),
      ];
    }
    references.push(
      to(
        "HasTypeDefinition",
        member.object ?? member.definition ?? (member.property ? "PropertyType" : "BaseDataVariableType"),
      ),
    );
    if (member.object)
      return [...node({ tag: "UAObject", id, about, references }), ...members(source, id, member.object)];
    const attributes = `${typed(member.type ?? member.property ?? "")} AccessLevel="${member.writable ? 3 : 1}"`;
    const states =
      member.definition === "TwoStateDiscreteType" ? Object.entries({ FalseState: "Off", TrueState: "On" }) : [];
    return [
      ...node({ tag: "UAVariable", id, about, attributes, references }),
      ...(member.members ? members(source, id, id, member.members) : []),
      ...states.flatMap(([state, text]) => standardProperty(id, state, typed("LocalizedText"), [localized(text)])),
    ];
  });
}

function enumeration([id, names]: [string, string[]]): string[] {
  const fields = names.map((name, value) => `<Field Name="${name}" Value="${value}" />`);
  const body = wrap("Definition", fields, ` Name="1:${id}"`);
  const strings = wrap("uax:ListOfLocalizedText", names.map(localized));
  return [
    ...node({ tag: "UADataType", id, references: [from("HasSubtype", "Enumeration")], body }),
    ...standardProperty(id, "EnumStrings", typed("LocalizedText[]", names.length), strings, false),
  ];
}

/** A client decodes it from the definition. The stack names the binary encoding in each value. */
function structure([id, { about, fields }]: [string, Source["structures"][string]]): string[] {
  const definition = Object.entries(fields).flatMap(([name, [type, text]]) =>
    wrap("Field", [`<Description>${escape(text)}</Description>`], ` Name="${name}"${typed(type)}`),
  );
  const encoding = `${id}.DefaultBinary`;
  const references = [from("HasSubtype", "Structure"), to("HasEncoding", encoding)];
  return [
    ...node({ tag: "UADataType", id, about, references, body: wrap("Definition", definition, ` Name="1:${id}"`) }),
    ...wrap(
      "UAObject",
      [
        "<DisplayName>Default Binary</DisplayName>",
        ...wrap("References", [from("HasEncoding", id), to("HasTypeDefinition", "DataTypeEncodingType")]),
      ],
      ` NodeId="${idOf(encoding)}" BrowseName="Default Binary" SymbolicName="DefaultBinary"`,
    ),
  ];
}

export function nodesetOf(yaml: string): string {
  const source = parse(yaml, { merge: true }) as Source;
  const uris = ["urn:pcidio-opcua:types", "http://opcfoundation.org/UA/DI/"];
  const required = [
    '<RequiredModel ModelUri="http://opcfoundation.org/UA/" Version="1.04.10" PublicationDate="2021-09-15T00:00:00Z" />',
    `<RequiredModel ModelUri="${uris[1]}" Version="1.03.0" PublicationDate="2021-03-09T00:00:00Z" />`,
  ];
  const model = ` ModelUri="${uris[0]}" Version="${source.version}" PublicationDate="${source.published}T00:00:00Z"`;
  const content = [
    ...wrap(
      "NamespaceUris",
      uris.map((uri) => `<Uri>${uri}</Uri>`),
    ),
    ...wrap("Models", wrap("Model", required, model)),
    ...wrap(
      "Aliases",
      Object.entries(ALIASES).map(([alias, id]) => `<Alias Alias="${alias}">i=${id}</Alias>`),
    ),
    ...Object.entries(source.enumerations).flatMap(enumeration),
    ...Object.entries(source.structures).flatMap(structure),
    ...Object.entries(source.types).flatMap(([id, { base = "BaseObjectType", about }]) => [
      ...node({ tag: "UAObjectType", id, about, references: [from("HasSubtype", base)] }),
      ...members(source, id, id),
    ]),
  ];
  const namespaces =
    ' xmlns="http://opcfoundation.org/UA/2011/03/UANodeSet.xsd" xmlns:uax="http://opcfoundation.org/UA/2008/02/Types.xsd"';
  const head = ['<?xml version="1.0" encoding="utf-8"?>', "<!-- Generated from types.yaml by `npm run generate`. -->"];
  return [...head, ...wrap("UANodeSet", content, namespaces), ""].join("\n");
}
