/** The nodes that have a history, and what the server tells clients about it. */
import {
  AccessLevelFlag,
  AggregateFunction,
  AttributeIds,
  DataType,
  EventNotifierFlags,
  makeAttributeEventName,
  ObjectIds,
  VariableIds,
  Variant,
  type AddressSpace,
  type BaseNode,
  type ServerEngine,
  type UAObject,
  type UAVariable,
} from "node-opcua";
import { AGGREGATES, type HistorySettings, type Series } from "../../../history/model.ts";
import { seriesOf } from "../../../history/names.ts";
import type { Card } from "../../../io/card.ts";
import { instanceId, mustFind } from "../../nodes/instance.ts";
import { LIMITS } from "../../limits.ts";
import type { Steps } from "../../nodes/steps.ts";
import { setAccessLevel } from "../../patches/index.ts";
import { profilesOf } from "../../profiles.ts";
import { setHistoricalEventFilter } from "./configuration.ts";

export interface ValueSource {
  series: Series;
  dataType: DataType;
}

/** Whether its values are arrays, with one byte for each port of a card. */
export function isImage(series: Series): boolean {
  return "card" in series && series.lines === undefined;
}

/** The defaults of OPC 10000-13. */
export const AGGREGATE_DEFAULTS = { percentDataGood: 100, percentDataBad: 100 };

function seriesById({ name, layout, settings }: Card): [id: string, Series][] {
  return [
    [`${name}.Value`, { card: name }],
    ...[...layout.connectors, ...layout.ports].map((span): [string, Series] => [
      `${name}.${span.name}.Value`,
      seriesOf(name, span),
    ]),
    ...layout.lines.map((line): [string, Series] => [`${name}.${line.name}`, seriesOf(name, line)]),
    ...settings.lines.flatMap(({ tag }): [string, Series][] => (tag === undefined ? [] : [[`Tags.${tag}`, { tag }]])),
  ];
}

const withFlag = (flags: number, flag: number, isSet: boolean): number => (isSet ? flags | flag : flags & ~flag);

function markVariable(node: UAVariable, hasHistory: boolean): void {
  if (node.historizing === hasHistory) return;
  node.historizing = hasHistory;
  node.emit(makeAttributeEventName(AttributeIds.Historizing), node.readAttribute(null, AttributeIds.Historizing));
  setAccessLevel(node, withFlag(node.accessLevel, AccessLevelFlag.HistoryRead, hasHistory));
}

export class Sources {
  readonly values = new WeakMap<BaseNode, ValueSource>();
  /** Each with the name that starts its events' SourceName, or with none for the Server object, which has them all. */
  readonly events = new Map<BaseNode, { owner: string | undefined }>();
  readonly #addressSpace: AddressSpace;
  readonly #cards: readonly Card[];

  constructor(addressSpace: AddressSpace, cards: readonly Card[]) {
    this.#addressSpace = addressSpace;
    this.#cards = cards;
    for (const owner of [undefined, "Engine", ...cards.map(({ name }) => name)])
      this.events.set(mustFind(addressSpace, owner === undefined ? `i=${ObjectIds.Server}` : instanceId(owner)), {
        owner,
      });
  }

  /** Marks the nodes as having a history with these settings, or as having none. The tags must be up to date. */
  *reconcile(settings: HistorySettings | undefined): Steps {
    const hasHistory = settings !== undefined;
    for (const card of this.#cards) {
      for (const [id, series] of seriesById(card)) {
        const node = mustFind(this.#addressSpace, instanceId(id)) as UAVariable;
        markVariable(node, hasHistory);
        if (hasHistory) this.values.set(node, { series, dataType: node.getBasicDataType() });
        yield;
      }
    }
    for (const node of this.events.keys() as Iterable<UAObject>) {
      node.setEventNotifier(withFlag(node.eventNotifier, EventNotifierFlags.HistoryRead, hasHistory));
      setHistoricalEventFilter(node, settings);
      yield;
    }
  }
}

function setReference(from: BaseNode, referenceType: string, to: BaseNode, isWanted: boolean): void {
  if (from.findReferencesAsObject(referenceType).includes(to) === isWanted) return;
  if (isWanted) from.addReference({ referenceType, nodeId: to.nodeId });
  else from.removeReference({ referenceType, nodeId: to.nodeId });
}

/** Says in the Server object what the history can do, or that there is none. */
export function advertise(
  engine: ServerEngine,
  addressSpace: AddressSpace,
  settings: HistorySettings | undefined,
): void {
  const hasHistory = settings !== undefined;
  const standard = (id: number): BaseNode => mustFind(addressSpace, `i=${id}`);
  const fix = (node: BaseNode | null, dataType: DataType, value: boolean | number): void => {
    // With no history, each is false or 0.
    const shown = hasHistory ? value : typeof value === "number" ? 0 : false;
    (node as UAVariable).setValueFromSource(new Variant({ dataType, value: shown }));
  };
  engine.serverCapabilities.serverProfileArray = profilesOf({ hasHistory });
  Object.assign(engine.historyServerCapabilities, {
    accessHistoryDataCapability: hasHistory,
    accessHistoryEventsCapability: hasHistory,
    maxReturnDataValues: hasHistory ? LIMITS.historyPage : 0,
    maxReturnEventValues: hasHistory ? LIMITS.historyPage : 0,
  } satisfies Partial<ServerEngine["historyServerCapabilities"]>);
  fix(standard(VariableIds.HistoryServerCapabilities_ServerTimestampSupported), DataType.Boolean, true);
  fix(standard(VariableIds.DefaultHAConfiguration_ServerTimestampSupported), DataType.Boolean, true);
  fix(standard(VariableIds.DefaultHAConfiguration_Stepped), DataType.Boolean, true);
  fix(standard(VariableIds.DefaultHAConfiguration_MaxTimeStoredValues), DataType.Double, settings?.retainMs ?? 0);

  const rules = standard(ObjectIds.DefaultHAConfiguration_AggregateConfiguration);
  // The conformance unit "Aggregate Master Configuration" looks for it there.
  setReference(standard(ObjectIds.HistoryServerCapabilities), "HasComponent", rules, hasHistory);
  fix(rules.getChildByName("TreatUncertainAsBad"), DataType.Boolean, true);
  fix(rules.getChildByName("UseSlopedExtrapolation"), DataType.Boolean, false);
  fix(rules.getChildByName("PercentDataGood"), DataType.Byte, AGGREGATE_DEFAULTS.percentDataGood);
  fix(rules.getChildByName("PercentDataBad"), DataType.Byte, AGGREGATE_DEFAULTS.percentDataBad);

  for (const folder of [
    ObjectIds.Server_ServerCapabilities_AggregateFunctions,
    ObjectIds.HistoryServerCapabilities_AggregateFunctions,
    ObjectIds.DefaultHAConfiguration_AggregateFunctions,
  ]) {
    for (const name of AGGREGATES)
      setReference(standard(folder), "Organizes", standard(AggregateFunction[name]), hasHistory);
  }
}
