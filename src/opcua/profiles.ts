const PROFILE = "http://opcfoundation.org/UA-Profile";

/**
 * ServerProfileArray: the facets of OPC 10000-7 that other vendors' clients exercise in test/interop. A full profile,
 * such as Standard, would take the OPC Foundation's compliance tool.
 */
export function profilesOf({ hasHistory }: { hasHistory: boolean }): string[] {
  const facets = ["EmbeddedDataChangeSubscription", "Methods", "StandardEventSubscription", "ReverseConnect"];
  if (hasHistory) facets.push("HistoricalRawData");
  return [`${PROFILE}/Transport/uatcp-uasc-uabinary`, ...facets.map((facet) => `${PROFILE}/Server/${facet}`)];
}
