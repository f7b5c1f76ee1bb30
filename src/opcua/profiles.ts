const SERVER = "http://opcfoundation.org/UA-Profile/Server";

/**
 * ServerProfileArray: the facets of OPC 10000-7 that another vendor's client exercises in test/interop. A full profile
 * such as Standard takes the OPC Foundation's compliance tool, which was not run.
 */
export const PROFILES = [
  "http://opcfoundation.org/UA-Profile/Transport/uatcp-uasc-uabinary",
  `${SERVER}/EmbeddedDataChangeSubscription`,
  `${SERVER}/Methods`,
  `${SERVER}/StandardEventSubscription`,
  `${SERVER}/ReverseConnect`,
] as const;
