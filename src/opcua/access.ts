/** The product's three roles, as the standard roles and permissions of OPC 10000-3. */
import {
  PermissionType,
  resolveNodeId,
  sameNodeId,
  WellKnownRoles,
  type ISessionContext,
  type NodeId,
  type RolePermissionTypeOptions,
} from "node-opcua";
import { mayActAs, ROLES, type Role } from "../roles.ts";

export const ROLE_IDS: Record<Role, NodeId> = {
  observer: resolveNodeId(WellKnownRoles.Observer),
  operator: resolveNodeId(WellKnownRoles.Operator),
  engineer: resolveNodeId(WellKnownRoles.Engineer),
};

const WATCH =
  PermissionType.Browse | PermissionType.ReadRolePermissions | PermissionType.Read | PermissionType.ReceiveEvents;

/** Every role may watch the node. Only `needed` and above may write or call it, and with none, nobody. */
export function permissionsFor(needed?: Role): RolePermissionTypeOptions[] {
  return ROLES.map((role) => ({
    roleId: ROLE_IDS[role],
    permissions:
      WATCH | (needed !== undefined && mayActAs(role, needed) ? PermissionType.Write | PermissionType.Call : 0),
  }));
}

/** The highest role of the session. */
export function roleOf(context: ISessionContext): Role | undefined {
  const held = context.getCurrentUserRoles();
  return ROLES.findLast((role) => held.some((id) => sameNodeId(id, ROLE_IDS[role])));
}
